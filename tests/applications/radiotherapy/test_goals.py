import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import feas
from feas.applications.radiotherapy.notation import parse_goal
from feas.verification.points import PointCheck
from support.plans import dose_at, tail_mean

SPELLINGS = {
    "D95 >= 50": [
        "d95>=50",
        "D95% ≥ 50 Gy",
        "D 95 % => 5000cGy",
        "D95%[Gy] >= 50",
        "D_95\u00a0>=50",
    ],
    "D2cc <= 60": ["D2 cc ≤ 60Gy", "d2cm³ =< 60 GyE", "D2ml <= 60 Gy(RBE)"],
    "D0.03cc < 45.5": ["D.03CC<4550 cGy"],
    "V20 <= 35%": ["V20Gy ≤ 35 %", "v2000cgy<=35%", "V20Gy[%] <= 35"],
    "V20 <= 5cc": ["V20 <= 5 cm3"],
    "min >= 45": ["Dmin ≥ 45", "minimum dose >= 45"],
    "max <= 60": ["DMAX<=6e1", "Maximum <= 60"],
    "mean <= 18": ["Dmean <= 18 Gy", "mean dose <= 18"],
    "D50 >= 3": ["median >= 3"],
    "EUD (a = -10) >= 50": ["gEUD(a=−10) >= 50", "EUD(-10) >= 50", "eud a=-10 >= 50"],
    "mean hottest 10% <= 30": ["MOH10 <= 30", "mean of the hottest 10 % <= 30"],
    "mean coldest 2cc >= 48": ["MOC2cc >= 48", "coldest 2 cc >= 48"],
}
REFUSALS = {
    "V20 <= 35": "write 35% or 35cc",
    "V20 <= 0.35": "write 35% or 0.35% or 0.35cc",
    "D0.03 <= 45": "0.03cc",
    "D95 >= 95%": "give it in Gy",
    "V95% >= 98%": "give it in Gy",
    "D95 = 50": ">= or <=",
    "45 <= mean <= 50": "two goals",
    "EUD <= 20": "give the exponent",
    "EUD(a=4) >= 20": "not convex",
    "CVaR95 <= 30": "'mean hottest 5%' or 'mean hottest 95%'",
    "mean hottest 5% >= 30": "takes <=",
    "max >= 50": "D2 >= 50",
    "D50Gy <= 30%": "where a volume belongs",
    "D105 >= 50": "more than the whole",
    "D95 >= 50,4": "comma",
    "D95 >= 5 0": "splits a number",
    "D95 >= -1": "not negative",
    "HI <= 1.1": "not understood",
}


@pytest.mark.parametrize("plain", SPELLINGS)
def test_spellings(plain):
    assert {str(parse_goal(text)) for text in [plain, *SPELLINGS[plain]]} == {plain}


@pytest.mark.parametrize("text", REFUSALS)
def test_what_is_ambiguous_or_wrong_is_refused(text):
    with pytest.raises(ValueError, match="'") as refusal:
        parse_goal(text)
    assert REFUSALS[text] in str(refusal.value)


@given(
    st.lists(st.integers(1, 5), min_size=10, max_size=10),
    st.sampled_from(["<=", ">=", "<", ">"]),
    st.integers(1, 19).map(lambda step: 5 * step),
    st.integers(1, 5),
)
def test_the_table_and_the_constraint_follow_the_one_definition(doses, sense, percent, level):
    """Whole doses and round shares, so that voxels lie exactly at the limits."""
    dose, end = np.array(doses, float), "hottest" if "<" in sense else "coldest"
    sign, reached = 1 if "<" in sense else -1, int((dose >= level).sum())
    tail = sign * tail_mean(sign * dose, max(1, percent / 10))
    expected = {
        f"D{percent} {sense} {level}": (dose_at(dose, percent), level),
        f"D{percent / 20}cc {sense} {level}": (dose_at(dose, percent), level),
        f"V{level} {sense} {percent}%": (10 * reached, percent),
        f"V{level} {sense} {percent / 20}cc": (reached / 2, percent / 20),
        f"mean {end} {percent}% {sense} {level + 0.001}": (tail, level + 0.001),
    }
    for text, (achieved, limit) in expected.items():
        model = feas.Radiotherapy(
            dose=np.eye(10), structures={"s": "0:10"}, voxel_volume=0.5, prescription={"s": text}
        )
        problem, is_met = model.build(), eval(f"{achieved} {sense} {limit}")
        (goal,) = model.present(problem, dose).findings.goals
        assert (goal.limit, goal.achieved) == pytest.approx((limit, achieved)), text
        assert goal.met == is_met, text
        assert (PointCheck(problem, 0.0).failure(dose) is None) == is_met, text


def test_mistakes_in_a_config(cli):
    def refusal(goals):
        problem = "type: radiotherapy, dose: [[1], [2]], structures: {Cord: [0], PTV_70: [1]}"
        return " ".join(cli.refusal(f"problem: {{{problem}, prescription: {goals}}}").split())

    assert "did you mean 'Cord'? The structures are Cord, PTV_70" in refusal("{chord: max <= 1}")
    assert "prescribed twice" in refusal("{PTV_70: max <= 1, ptv70: min >= 0}")
    assert "decimals with a point" in refusal("{Cord: [max <= 50,4]}")
    assert "no colon" in refusal("{Cord: [D95: 50]}")
    assert "prescription.Cord.1: 'V20 <= 3'" in refusal("{Cord: [max <= 5, V20 <= 3]}")
    assert "give 'voxel_volume'" in refusal("{Cord: D2cc <= 50}")
    assert "more than its 1 cc" in refusal("{Cord: D2cc <= 50}, voxel_volume: 1")
    assert "hold for any dose" in refusal("{Cord: V20 <= 100%}")
    assert "at least one goal" in refusal("{Cord: []}")
