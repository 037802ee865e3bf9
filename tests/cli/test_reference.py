"""The command reference is what the command line says of itself.

After a change to a command: UPDATE_REFERENCE=1 pytest tests/cli/test_reference.py
"""

import inspect
import os
from typing import Literal, get_args, get_origin, get_type_hints

import typer

from builders import ROOT
from musicdb.cli import application
from musicdb.cli.app import TOPICS

PAGE = ROOT / "docs" / "commands.md"
HEAD = """# Commands

`musicdb COMMAND --help` prints the same. Results go to standard output, and warnings and errors to
standard error. The exit status is 0 when done, 1 if some input was at fault, and 2 for a wrong
call. Every command takes these options:
"""


def literals(hint):
    if get_origin(hint) is Literal:
        return get_args(hint)
    return [value for inner in get_args(hint) for value in literals(inner)]


def parameters(command):
    lines = ["| Parameter | Meaning | Default |", "|---|---|---|"]
    hints = get_type_hints(inspect.unwrap(command.callback))
    for parameter in command.params:
        if parameter.name in ("install_completion", "show_completion", "version"):
            continue
        name = ", ".join(parameter.opts + parameter.secondary_opts)
        if parameter.param_type_name == "argument":
            name = (parameter.metavar or parameter.name).upper() + "..." * (parameter.nargs < 0)
        choices = ", ".join(f"`{choice}`" for choice in literals(hints[parameter.name]))
        meaning = " ".join(filter(None, [parameter.help, choices and f"One of {choices}."]))
        has_default = parameter.default not in (None, "") and parameter.default is not False
        default = "required" if parameter.required else parameter.default if has_default else ""
        lines.append(f"| `{name}` | {meaning.replace('|', chr(92) + '|')} | {default} |")
    return ["\n".join(lines)] if lines[2:] else []


def sections(name, command):
    if hasattr(command, "commands"):
        return [part for n, c in command.commands.items() for part in sections(f"{name} {n}", c)]
    example = "    " + command.epilog.removeprefix("Example: ")
    return [f"### {name}", command.help.strip(), example, *parameters(command)]


def test_the_reference_is_up_to_date():
    root = typer.main.get_command(application())
    parts = [HEAD.strip(), *parameters(root)]
    for topic in TOPICS:
        parts.append(f"## {topic}")
        for name, command in root.commands.items():
            parts += sections(name, command) if command.rich_help_panel == topic else []
    text = "\n\n".join(parts) + "\n"
    if os.environ.get("UPDATE_REFERENCE"):
        PAGE.write_text(text, encoding="utf-8")
    assert all(f"### {name}" in text for name in root.commands)
    assert PAGE.read_text(encoding="utf-8") == text
