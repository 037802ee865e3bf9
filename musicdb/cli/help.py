"""How the help shows parameters: the word that stands for each value, and the panels."""

from __future__ import annotations

from copy import copy
from typing import Any

from typer.core import TyperCommand, TyperGroup

_FLAGS_BY_PLACEHOLDER = {
    "NAME": "annotator model recipe split predictions layout sheet encoding function allow-host",
    "LABEL": "target label by folders folds-by group stratify balance show score mean median",
    "LABELS": "fields sort",
    "QUERY": "train test count",
    "CONDITION": "during within",
    "SECONDS": "window hop length lengths min-length fade tolerance",
    "MS": "durations",
    "HZ": "rate",
    "DBFS": "peak rms",
    "SETS": "features",
    "COLUMN": "id-column",
    "NAMES": "columns",
    "COLUMN=LABEL": "map",
    "LABEL=K": "max-per",
    "HERE=THERE": "path-map",
    "ADDRESS": "scheduler host",
    "FORMAT": "as",
    "PATH": "db out file plot report write-layout embedding vectors tagger",
    "N": "exclude train-sizes",
}
_PLACEHOLDERS = {
    f"--{flag}": word for word, flags in _FLAGS_BY_PLACEHOLDER.items() for flag in flags.split()
}

_CLASSIFIER_PANELS = {
    "What to predict": "target level task",
    "Training and test pieces": "split folds folds-by train test group",
    "Features and model": "during recipe features model embedding vectors",
    "Further results": "leak-report lengths train-sizes report plot",
}
_PANELS = {
    "evaluate": _CLASSIFIER_PANELS,
    "audit": _CLASSIFIER_PANELS,
    "train": _CLASSIFIER_PANELS,
    "predict": {
        "What to analyse": "file during window hop embedding vectors",
        "Saving": "save accept min-confidence yes",
    },
    "import": {
        "Layouts": "layout write-layout no-guess",
        "Names and text": "prefix pattern encoding",
        "Tables": "id-column map columns sheet decimal join",
        "Timed labels": "label time-unit",
    },
    "export": {
        "Which time": "during each whole auto length save min-length window hop or-predicted",
        "Files and folders": "out split folders level annotations overwrite",
        "Audio": "audio-format rate mono fade peak rms",
    },
    "stats": {
        "Groups": "by level ngram sort limit",
        "Columns": "count during mean median",
    },
}
"""For each long command, its panels with their flags. Other options stand above them."""


def placeholder(parameter: Any) -> str:
    """What stands for a parameter's value, as NAME does in ``--model NAME``. A flag has none."""
    if parameter.param_type_name == "argument":
        return str(parameter.metavar or parameter.name).upper()
    if parameter.is_flag:
        return ""
    kind = parameter.type_descriptor
    if kind.choices:
        return "|".join(kind.choices)
    flag = parameter.opts[0]
    if kind.annotation is int and flag != "--rate":
        return "N"
    if kind.annotation is float and flag in ("--test", "--valid", "--min-confidence"):
        return "FRACTION"
    return _PLACEHOLDERS.get(flag) or str(parameter.name).upper()


def _for_display(parameter: Any, command: str | None) -> Any:
    """A copy, since the parameter itself must go on checking its range."""
    shown = copy(parameter)
    shown.metavar = placeholder(parameter)
    shown.min = shown.max = None
    if parameter.param_type_name == "argument":
        shown.display_type_rich = lambda ctx: None
    for title, flags in _PANELS.get(command or "", {}).items():
        if parameter.opts[0].removeprefix("--") in flags.split():
            shown.rich_help_panel = title
    return shown


def _with_placeholders(command: Any, ctx: Any) -> Any:
    shown = copy(command)
    shown.params = [_for_display(parameter, command.name) for parameter in command.get_params(ctx)]
    shown.add_help_option = False  # it is among them already
    return shown


class Command(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        pieces = ["[OPTIONS]"]
        for argument in (p for p in self.params if p.param_type_name == "argument"):
            word = placeholder(argument) if argument.required else f"[{placeholder(argument)}]"
            pieces.append(word if argument.nargs == 1 else f"{word}...")
        return pieces

    def format_help(self, ctx: Any, formatter: Any) -> None:
        TyperCommand.format_help(_with_placeholders(self, ctx), ctx, formatter)


class Group(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        TyperGroup.format_help(_with_placeholders(self, ctx), ctx, formatter)
