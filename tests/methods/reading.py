"""Gets the text of the methods from a plan, and reads numbers back out of it."""

import re
import warnings

from rpscore.methods.draft import draft_of
from tests.planning import plan_of

_PLAIN = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−", "0123456789--", ",")
_NUMBER = r"−?\d+(?:,\d{3})*(?:\.\d+)?(?:/\d)?(?:×10)?[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]*"


def planned(**keys):
    """Plan a sweep with these keys, and return its rows and what the draft says of it."""
    with warnings.catch_warnings(action="ignore"):
        plan = plan_of(**keys)
    (draft,) = draft_of(plan).sweeps
    analyses = [f"{analysis.text} {analysis.intervals}" for analysis in draft.analyses]
    return plan.sweeps["s"].rows, " ".join([draft.text, *analyses])


def text_of(**keys):
    """Return what the draft says of a sweep with these keys."""
    return planned(**keys)[1]


def numbers_after(words, text):
    """Return the numbers in the list, such as "1, 2 or 3×10⁻⁵", that follows these words."""
    listed = re.search(rf"{re.escape(words)}({_NUMBER}(?:(?:, | or ){_NUMBER})*)", text)
    assert listed, f"no number follows {words!r} in: {text}"
    return [_value(number) for number in re.findall(_NUMBER, listed[1])]


def _value(number):
    """Convert a number as the text writes it to a float."""
    if "/" in number:
        numerator, denominator = number.split("/")
        return float(numerator) / float(denominator)
    return float(re.sub("^e", "1e", re.sub("×?10(?=[⁻⁰¹²³⁴⁵⁶⁷⁸⁹])", "e", number)).translate(_PLAIN))
