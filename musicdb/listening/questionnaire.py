"""What listeners are asked about themselves. Every question may be left blank."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from musicdb.errors import UsageError

LONGEST = 200
KNOWS = "knows:"
"""Starts the key of the question that asks what is typical of a class."""


@dataclass(frozen=True, slots=True)
class Question:
    """With no ``options``, the answer is free text."""

    key: str
    text: str
    options: tuple[str, ...] = ()


BACKGROUND = (
    Question("name", "Name or code"),
    Question("age", "Age", ("under 20", "20 to 29", "30 to 44", "45 to 59", "60 or over")),
    Question("training", "Musical training", ("none", "some", "many years", "professional")),
    Question("habit", "You listen to music", ("rarely", "weekly", "daily", "for hours a day")),
    Question("equipment", "Listening now on", ("headphones", "loudspeakers", "built-in speaker")),
    Question("exposure", "Have you worked with this collection?", ("no", "yes")),
)


def questions(classes: Iterable[str]) -> list[Question]:
    return [*BACKGROUND, *(Question(KNOWS + name, name) for name in classes)]


def checked(given: Mapping[str, str], classes: Iterable[str]) -> dict[str, str]:
    """The answers that are not blank."""
    asked = {question.key: question for question in questions(classes)}
    if given.keys() - asked.keys():
        raise UsageError(f"the questionnaire asks only for {', '.join(asked)}")
    answers = {}
    for key, question in asked.items():
        if not (text := " ".join(given.get(key, "").split())):
            continue
        if len(text) > LONGEST:
            raise UsageError(f"{key} is at most {LONGEST} characters")
        if question.options and text not in question.options:
            raise UsageError(f"{key} is one of: {', '.join(question.options)}")
        answers[key] = text.encode(errors="replace").decode()
    return answers
