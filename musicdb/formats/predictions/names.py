"""What the names of columns say in a model's output."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

from musicdb.annotations.vocabulary import describe
from musicdb.formats.fields import as_label, column_key, usual_name
from musicdb.formats.numeric import is_half

MARKED = re.compile(r"predicted\.(?=.)", re.IGNORECASE)
_GUESS = r"y?pred|yhat|predicted|predictions?|estimated?|est|output|top1"
_IS_GUESS = re.compile(rf"({_GUESS})(label|class|tag)?s?")
_OF_LABEL = re.compile(rf"(?:{_GUESS})[ _.-]+(.+)|(.+?)[ _.-]+(?:{_GUESS})", re.IGNORECASE)
_IS_VALUE = re.compile(r"(label|class|tag|value)s?|0")
_IS_TRUTH = re.compile(
    r"(y[ _.-]?)?(true|truth|target|actual|reference|ref|gt|ground[ _.-]?truth)([ _.-].+)?"
    r"|.+[ _.-](true|truth|gt|ref)|y|correct|fold|split|loss",
    re.IGNORECASE,
)
_PROBABILITY = r"p|prob|probs|proba|probability|probabilities|score|scores|conf|confidence|logits?"
_IS_CONFIDENCE = re.compile(rf"({_GUESS}|max|top)?({_PROBABILITY})")
_OF_CLASS = re.compile(
    rf"(?:{_PROBABILITY})(?:[ _.:-]+(.+)|\((.+)\))|(.+?)[ _.](?:{_PROBABILITY})", re.IGNORECASE
)


def is_marked(name: str) -> bool:
    """Whether it is such as `Predicted.Genre`."""
    return bool(MARKED.match(name))


def is_about_prediction(name: str, cells: Iterable[str]) -> bool:
    """Beside a marked column, whether this is the model's output too, and no `Critic score`."""
    if is_marked(name) or not (class_in(name) or is_confidence(name)):
        return is_marked(name)
    numbers = [number_in(cell) for cell in cells if cell]
    return is_half(sum(n is not None and 0 <= n <= 1 for n in numbers), len(numbers))


def guessed_label(name: str) -> str | None:
    """`Genre` of `pred_genre`, nothing of `y_pred`, and None if it does not say it is predicted."""
    if _IS_GUESS.fullmatch(column_key(name)):
        return ""
    match = _OF_LABEL.fullmatch(name)
    return match and (match[1] or match[2])


def class_in(name: str) -> str | None:
    """`rock` of `p_rock`."""
    match = _OF_CLASS.fullmatch(name)
    return match and next(filter(None, match.groups()))


def is_truth(name: str) -> bool:
    """Or anything else that the model has not said, such as the fold."""
    return bool(_IS_TRUTH.fullmatch(name)) and not is_marked(name)


def is_value(name: str) -> bool:
    """Whether it names no label. pandas calls a column without a name `0`."""
    return bool(_IS_VALUE.fullmatch(column_key(name)))


def is_confidence(name: str) -> bool:
    return bool(_IS_CONFIDENCE.fullmatch(column_key(name)))


def is_measure(name: str) -> bool:
    label = guessed_label(name)
    return label == "" or describe(tidy(label or name)).kind == "number"


def tidy(name: str) -> str:
    return usual_name(name) or as_label(name)


def terms_in(cells: Iterable[str]) -> list[str]:
    listed = ",".join(cells).replace(";", ",").replace("|", ",")
    terms = (term.strip(" []'\"") for term in listed.split(","))
    return [*dict.fromkeys(filter(None, terms))]


def number_in(cell: str) -> float | None:
    try:
        number = float(cell.replace(",", ".").removesuffix("%"))
    except ValueError:
        return None
    return number / (100 if cell.endswith("%") else 1) if math.isfinite(number) else None
