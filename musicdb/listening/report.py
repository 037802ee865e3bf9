"""From stored answers to a report. People and scripted listeners are never pooled."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, TextIO

from musicdb.context import Context
from musicdb.errors import Problem, UsageError
from musicdb.formats.spreadsheets.cells import write_rows
from musicdb.listening import statistics
from musicdb.listening.design import Design, Experiment
from musicdb.listening.questionnaire import questions
from musicdb.listening.statistics import Choice, Figures, accuracy, agreement, anova
from musicdb.messages import hinted, option
from musicdb.store.experiments import listenings
from musicdb.store.experiments.listenings import Enrolment, Trial

if TYPE_CHECKING:
    from musicdb.listening.machine import Machine

_COLUMNS = """listener scripted group trial block piece start ms truth answer correct model played
    answered""".split()


@dataclass(frozen=True, slots=True)
class Report:
    """``figures`` are as in ``docs/listening.md``. ``answers`` are the finished trials."""

    figures: Figures
    answers: list[dict[str, Any]]
    warnings: list[str]
    problems: list[Problem]

    def to_json(self) -> dict[str, Any]:
        """As plain data, for ``json.dumps``."""
        problems = [asdict(problem) for problem in self.problems]
        return {**self.figures, "warnings": self.warnings, "problems": problems}

    def write_csv(self, file: TextIO) -> None:
        """Write the answers as CSV, each beside its listener's questionnaire.

        Parameters
        ----------
        file
            An open text file.

        Examples
        --------
        >>> with open("answers.csv", "w", newline="") as file:
        ...     collection.listening_report("ears").write_csv(file)
        """
        columns = [*_COLUMNS, *(question.key for question in questions(self.figures["classes"]))]
        write_rows(file, [columns, *([*map(row.get, columns)] for row in self.answers)])


def report(
    context: Context,
    experiment: Experiment,
    machine: Machine | None,
    *,
    scripted: bool,
    exclude: Sequence[int],
) -> Report:
    design, classes = experiment.design, list(experiment.design.classes)
    listeners = _listeners(context, experiment, scripted, exclude)
    trials = [(own, t) for own in listeners for t in listenings.read_trials(context.store, own.row)]
    main = [(own, t) for own, t in trials if not t.stimulus.practice]
    predictions = machine.choose([t.stimulus for _, t in main if t.answer]) if machine else {}
    choices = [
        Choice(own.number, own.group, s.ms, s.truth, t.answer, predictions.get(s))
        for own, t in main
        if t.answer and (s := t.stimulus)
    ]
    rows = []
    for own in listeners:
        done = [t for other, t in main if other is own and t.answered]
        theirs = [choice for choice in choices if choice.listener == own.number]
        rows.append(
            {
                "listener": own.number,
                "group": own.group,
                "started": own.time,
                "finished": len(done) == design.trials,
                "skipped": len(done) - len(theirs),
                **accuracy(theirs),
                "chi_squared": statistics.chi_squared(statistics.confusion(theirs, classes)),
                "questionnaire": own.questionnaire,
            }
        )
    if unfinished := sum(not row["finished"] for row in rows):
        context.warn(f"{unfinished} listener(s) have not finished; their answers so far count")
    if skipped := sum(row["skipped"] for row in rows):
        context.warn(f"{skipped} trial(s) were skipped for want of sound, and do not count")
    figures = {
        "name": experiment.name,
        "target": design.target,
        "classes": classes,
        "chance": 1 / len(classes),
        "scripted": scripted,
        "people": 0 if scripted else len(listeners),
        "listeners": rows,
        **_figures(choices, design),
        "anova_durations": anova([_at(choices, ms) for ms in design.durations]),
        "durations": [{"ms": ms, **_figures(_at(choices, ms), design)} for ms in design.durations],
        "model": machine and machine.about | _comparison(choices, design),
    }
    answers = [_row(own, t, predictions.get(t.stimulus)) for own, t in trials if t.answered]
    return Report(figures, answers, context.warnings, context.problems)


def _listeners(
    context: Context, experiment: Experiment, scripted: bool, exclude: Sequence[int]
) -> list[Enrolment]:
    everyone = listenings.read_listeners(context.store, experiment.row)
    kind = [own for own in everyone if own.scripted == scripted]
    if unknown := set(exclude) - {own.number for own in kind}:
        raise UsageError(f"there is no listener {min(unknown)} to exclude")
    if exclude:
        context.warn(f"excluded: listener(s) {', '.join(map(str, sorted(set(exclude))))}")
    if experiment.scripted and not scripted:
        cause = f"left out {experiment.scripted} scripted listener(s)"
        context.warn(hinted(cause, option("scripted", True) + " reports them"))
    return [own for own in kind if own.number not in exclude]


def _at(choices: Sequence[Choice], ms: int) -> list[Choice]:
    return [choice for choice in choices if choice.ms == ms]


def _by_class(choices: Sequence[Choice], design: Design) -> dict[str, list[Choice]]:
    return {name: [c for c in choices if c.truth == name] for name in design.classes}


def _figures(choices: Sequence[Choice], design: Design) -> Figures:
    counts, classes = statistics.confusion(choices, [*design.classes]), _by_class(choices, design)
    groups = [[c for c in choices if c.group == n + 1] for n in range(len(design.groups))]
    scores = zip(classes.items(), statistics.recognisability(counts), strict=True)
    return {
        **accuracy(choices),
        "groups": [accuracy(group) for group in groups],
        "per_class": {name: {**accuracy(own), "recognisability": s} for (name, own), s in scores},
        "confusion": counts.tolist(),
        "chi_squared": statistics.chi_squared(counts),
        "anova_groups": anova(groups),
        "anova_classes": anova([*classes.values()]),
    }


def _comparison(choices: Sequence[Choice], design: Design) -> Figures:
    def figures(some: Sequence[Choice]) -> Figures:
        own = [replace(choice, answer=choice.model) for choice in some if choice.model]
        return {
            **accuracy(own),
            "listeners_accuracy": accuracy([c for c in some if c.model])["accuracy"],
            "confusion": statistics.confusion(own, [*design.classes]).tolist(),
            "agreement": agreement(some),
            "class_agreement": {n: agreement(c) for n, c in _by_class(some, design).items()},
        }

    durations = [{"ms": ms, **figures(_at(choices, ms))} for ms in design.durations]
    return {**figures(choices), "durations": durations}


def _row(listener: Enrolment, trial: Trial, prediction: str | None) -> dict[str, Any]:
    return {
        "listener": listener.number,
        "scripted": int(listener.scripted),
        "group": listener.group,
        "trial": trial.number,
        **asdict(trial.stimulus),
        "answer": trial.answer,
        "correct": int(trial.answer == trial.stimulus.truth) if trial.answer else None,
        "model": prediction,
        "played": trial.played,
        "answered": trial.answered,
        **listener.questionnaire,
    }
