"""A report's figures as tables for people."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from musicdb.listening.questionnaire import KNOWS
from musicdb.listening.statistics import Figures

Table = tuple[str, Sequence[str], Sequence[Sequence[object]]]
"""A title, a header and rows."""

_FEWEST_EXPECTED = 5


def tables(report: Figures) -> Iterator[Table]:
    classes, model = report["classes"], report["model"]
    who = "scripted listeners" if report["scripted"] else "people"
    parts = _parts(report)
    groups = range(len(report["groups"]) if report["groups"][1:] else 0)
    yield (
        f"Accuracy in %, with 95% intervals; chance is {_percent(report['chance'])}",
        ["duration", "trials", who, *(f"group {n + 1}" for n in groups)],
        [
            [name, own["trials"], _accuracy(own), *(_accuracy(own["groups"][n]) for n in groups)]
            for name, own in parts.items()
        ],
    )
    yield from _confusions(report, classes, who)
    for title, key in (
        ("Accuracy", "accuracy"),
        ("Recognisability (50 at best)", "recognisability"),
    ):
        order = sorted(classes, key=lambda name: -(report["per_class"][name][key] or 0))
        rows = [[c, *(_percent(own["per_class"][c][key]) for own in parts.values())] for c in order]
        yield f"{title} by class, in %", ["class", *parts], rows

    tests = [(f"chi-squared, {name}", own["chi_squared"]) for name, own in parts.items()]
    tests.append(("ANOVA of durations", report["anova_durations"]))
    for kind in ("groups", "classes") if groups else ("classes",):
        tests += [(f"ANOVA of {kind}, {n}", own[f"anova_{kind}"]) for n, own in parts.items()]
    yield "Tests", ["test", "statistic", "df", "p", "note"], [[n, *_test(t)] for n, t in tests]

    yield (
        who.capitalize(),
        ["listener", "name", "group", "answers", "finished", "accuracy", "classes described"],
        [
            [
                own["listener"],
                own["questionnaire"].get("name"),
                own["group"],
                own["trials"],
                "yes" if own["finished"] else "no",
                _percent(own["accuracy"]),
                f"{sum(key.startswith(KNOWS) for key in own['questionnaire'])} of {len(classes)}",
            ]
            for own in report["listeners"]
        ],
    )
    if model:
        yield from _comparison(model, classes, who)


def _comparison(model: Figures, classes: Sequence[str], who: str) -> Iterator[Table]:
    parts = _parts(model)
    yield (
        f"The model {model['name']}, trained on {model['trained_on']} other pieces: accuracy in %",
        ["duration", "trials", "model", who],
        [
            [name, own["trials"], _accuracy(own), _percent(own["listeners_accuracy"])]
            for name, own in parts.items()
        ],
    )
    rows = []
    for name, own in parts.items():
        scores = [own["agreement"], *own["class_agreement"].values()]
        rows += [[f"{name} {key}", *(_percent(score[key]) for score in scores)] for key in "AB"]
    title = "Agreement in %, where the model is right (A) and where it is wrong (B)"
    yield title, ["duration", "overall", *classes], rows
    yield from _confusions(model, classes, "the model")


def _confusions(figures: Figures, classes: Sequence[str], who: str) -> Iterator[Table]:
    for own in figures["durations"]:
        if own["trials"]:
            counts = own["confusion"]
            lines = [*zip(classes, counts, strict=True)]
            lines.append(("all answers", [*map(sum, zip(*counts, strict=True))]))
            yield (
                f"Answers of {who} at {own['ms']} ms, in % of each row",
                ["presented", *classes],
                [
                    [c, *(f"{100 * n / sum(row):.0f}" if n else "-" for n in row)]
                    for c, row in lines
                ],
            )


def _parts(figures: Figures) -> dict[str, Figures]:
    return {f"{own['ms']} ms": own for own in figures["durations"]} | {"all": figures}


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{100 * share:.1f}"


def _accuracy(figures: Figures) -> str:
    if not figures["trials"]:
        return "-"
    low, high = figures["interval"]
    return f"{_percent(figures['accuracy'])} ({100 * low:.0f} to {100 * high:.0f})"


def _test(test: Figures | None) -> list[str]:
    if test is None:
        return ["-", "-", "-", "too few or identical results"]
    sparse = test.get("least_expected", _FEWEST_EXPECTED) < _FEWEST_EXPECTED
    return [
        f"{test['statistic']:.2f}",
        str(test["df"]).strip("[]"),
        f"{test['p']:.3f}" if test["p"] >= 0.001 else "< 0.001",
        f"rough: expected counts below {_FEWEST_EXPECTED}" if sparse else "",
    ]
