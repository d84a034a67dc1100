"""The relaxation λ_k that most methods have."""

from typing import Annotated, Any, Literal, get_args

from pydantic import PlainValidator

from feas.engine.assembly import Engine
from feas.engine.state import Step
from feas.errors import InputError
from feas.methods.shared.base import warn_outside
from feas.methods.shared.sequences import follow
from feas.methods.shared.terms import Survey, terms_of
from feas.spec.fields import Positive, number, word_or
from feas.spec.registry import Spec

RelaxationWord = Literal["lower", "upper", "midpoint", "random"]

_ROUNDING = 1e-12  # A relaxation written as 2 - eps2 may differ from that in its last digits.
_WORD_MARGIN = 0.05  # The default ε1 and ε2, so that the words reach nearly all of (0, 2).
_word_or_number: Any = word_or(RelaxationWord, number).func


def _relaxation(given: Any) -> Any:
    is_word = isinstance(given, str) and given.strip().isalpha() and given.strip() != "k"
    return _word_or_number(given) if is_word else terms_of(given)


class Relaxed(Spec):
    """A relaxation: a number, a sequence, or the lower, upper, midpoint or a random point of
    [eps1, 2 - eps2]."""

    relaxation: Annotated[Any, PlainValidator(_relaxation, json_schema_input_type=Any)] = 1.0
    eps1: Positive | None = None
    eps2: Positive | None = None

    def _word(self) -> str | None:
        is_word = isinstance(self.relaxation, str) and self.relaxation in get_args(RelaxationWord)
        return self.relaxation if is_word else None

    def margins(self) -> tuple[float, float]:
        """ε1 and ε2. Those left out are the widest that admit the relaxation, or 0.05."""
        if self._word():
            return self.eps1 or _WORD_MARGIN, self.eps2 or _WORD_MARGIN
        survey = Survey(self.relaxation, "relaxation")
        return self.eps1 or survey.least, self.eps2 or max(2 - survey.most, 0.0)

    def relaxed_step(self, engine: Engine) -> Step:
        if isinstance(self.relaxation, float) and self.relaxation <= 0:
            raise _not_positive()
        eps1, eps2 = self.margins()
        low, high, step = eps1, 2 - eps2, Step()
        if word := self._word():
            named = {"lower": low, "upper": high, "midpoint": (low + high) / 2}
            step.relaxation = least = most = named.get(word, min(low, high))
            step.spread = abs(high - low) if word == "random" else 0.0
            if least <= 0:
                raise _not_positive()
            has_margin = most + step.spread < 2
        else:
            survey = follow(engine, self.relaxation, "relaxation", (step, "relaxation"), limit=2)
            least, most, has_margin = survey.least, survey.most, survey.stays_within(2)
        if not (has_margin and low - _ROUNDING <= least and most <= high + _ROUNDING):
            warn_outside(
                engine, "the relaxation is not within 0 < eps1 <= relaxation <= 2 - eps2 < 2"
            )
        return step


def _not_positive() -> InputError:
    return InputError("the relaxation is not positive; give one in (0, 2)", ("relaxation",))
