"""Each kind of certificate keeps its JSON, and knows what it uses."""

import json

import pytest

from feas.certificate import Malformed, read_certificate

CUTS = [
    {"constraint": 0, "row": 4, "multiplier": -1.0},
    {"constraint": 0, "row": 2, "multiplier": "1/3"},
    {"constraint": 2, "row": 1, "multiplier": 1.0, "normal": [1.0], "at": [2.0], "offset": 1.0},
]
DUALS = [{"constraint": 1, "multipliers": [1.0, 0.5], "rows": [0, 3]}]
NAMES = {"conflict": ["a"]}
FARKAS = {"kind": "farkas", "cuts": CUTS, "enclosures": [1], **NAMES, "bounded_variables": []}
CONIC = {"kind": "conic", "duals": DUALS, "bounds": [], "cuts": CUTS[2:], "enclosures": [], **NAMES}
USES = [{"constraint": 1, "row": 0}, {"constraint": 3}]
TAILS = {"kind": "tails", "tails": [[1, 2, None]], "proof": FARKAS, "uses": USES, **NAMES}
RANGE = {"kind": "range", "constraint": 2, **NAMES}
ZERO_ROW = {"kind": "zero_row", "row": [1, 5], **NAMES}


@pytest.mark.parametrize(
    ("data", "rows", "convex"),
    [
        (FARKAS, {0: [4, 2], 1: None, 2: [1]}, {0, 1, 2}),
        (CONIC, {1: None, 2: [1]}, {1, 2}),
        (TAILS, {1: [0], 3: None}, None),
        (RANGE, {2: None}, set()),
        (ZERO_ROW, {1: [5]}, set()),
        ({"kind": "cover", "proof": CONIC, **NAMES}, None, None),
        ({"kind": "progress", "progress": 2.0, "budget": 1.0}, None, None),
        ({"kind": "highs"}, None, None),
        ({"kind": "mine", "row": -1}, None, None),
    ],
)
def test_its_json_and_what_it_uses(data, rows, convex):
    certificate = read_certificate(data)
    assert json.dumps(certificate.to_json()) == json.dumps(data)
    assert (certificate.rows_used(), certificate.convex_places()) == (rows, convex)


@pytest.mark.parametrize("data", [FARKAS, CONIC, RANGE, ZERO_ROW])
def test_renumbering_moves_every_place(data):
    places, certificate = [7, 5, 9], read_certificate(data)
    moved = {places[place]: rows for place, rows in certificate.rows_used().items()}
    assert certificate.renumbered(places).rows_used() == moved


@pytest.mark.parametrize("data", [FARKAS, CONIC])
def test_an_added_member_is_named_by_its_index(data):
    cuts = read_certificate(data).with_indices({(2, 1): 0.0}).cuts
    assert cuts == [*data["cuts"][:-1], CUTS[2] | {"row": 0, "index": 0.0}]


@pytest.mark.parametrize(
    ("data", "fault"),
    [
        (FARKAS | {"enclosures": [-1]}, "its 'enclosures'"),
        (FARKAS | {"cuts": [3]}, "its 'cuts'"),
        (FARKAS | {"cuts": [CUTS[2] | {"normal": [1j]}]}, "its 'normal'"),
        (CONIC | {"duals": [DUALS[0] | {"rows": [0.5]}]}, "its 'rows'"),
        (CONIC | {"duals": [DUALS[0] | {"faces": [[[0.5]]]}]}, "its 'faces'"),
        (TAILS | {"tails": [[1, 2, -1]]}, "its 'tails'"),
        (TAILS | {"proof": RANGE | {"constraint": -1}}, "its 'constraint'"),
        (ZERO_ROW | {"row": [-1, 0]}, "its 'row'"),
        ({"kind": "range"}, "it has no 'constraint'"),
    ],
)
def test_reading_refuses_what_is_malformed(data, fault):
    with pytest.raises(Malformed, match=fault):
        read_certificate(data)
