"""The command reference is what the command line says of itself.

After a change to a command: UPDATE_REFERENCE=1 pytest tests/cli/test_reference.py
"""

import os
from collections import Counter

from command_tree import COMMANDS, ROOT_COMMAND

from builders import ROOT
from musicdb.cli.app import TOPICS
from musicdb.cli.help import placeholder

PAGE = ROOT / "docs" / "commands.md"
HEAD = """# Commands

`musicdb COMMAND --help` prints the same. Results go to standard output, and warnings and errors to
standard error. The exit status is 0 when done, 1 if some input was at fault, and 2 for a wrong
call. Every command takes these options:"""
SHARED_HEAD = """## Shared options

These mean the same in every command that lists them under "Also takes"."""


def name_of(parameter):
    if parameter.param_type_name == "argument":
        return placeholder(parameter)
    return ", ".join(parameter.opts + parameter.secondary_opts)


def line(parameter):
    name = name_of(parameter)
    if parameter.param_type_name == "option":
        name = f"{name} {placeholder(parameter)}".strip()
    note = ""
    if parameter.required and parameter.param_type_name == "option":
        note = " Required."
    elif parameter.default not in (None, "") and not isinstance(parameter.default, bool):
        note = f" Default: `{parameter.default}`."
    return f"- `{name}`: {parameter.help}{note}"


def shared_lines():
    """For each option that three commands or more explain alike, the commonest wording."""
    uses = Counter((name_of(p), line(p)) for command in COMMANDS.values() for p in command.params)
    shared = {}
    for (name, text), count in uses.most_common():
        if count >= 3 and (name.startswith("--") or name == "QUERY"):
            shared.setdefault(name, text)
    return [text for _, text in sorted(shared.items())]


def section(name, command, shared):
    arguments = command.collect_usage_pieces(None)[1:]
    own = [line(p) for p in command.params if line(p) not in shared]
    also = [f"`{p.opts[0]}`" for p in command.params if line(p) in shared and "--" in p.opts[0]]
    return [
        f"### {name}",
        f"`{' '.join(['musicdb', name, *arguments])}`: {command.help.strip()}",
        "    " + command.epilog.removeprefix("Example: "),
        "\n".join(own),
        f"Also takes {', '.join(also)}." if also else "",
    ]


def test_the_reference_is_up_to_date():
    everywhere = [p for p in ROOT_COMMAND.params if not p.is_flag]
    shared = shared_lines()
    parts = [HEAD, "\n".join(map(line, everywhere)), SHARED_HEAD, "\n".join(shared)]
    for topic in TOPICS:
        parts.append(f"## {topic}")
        for name, command in COMMANDS.items():
            if ROOT_COMMAND.commands[name.split()[0]].rich_help_panel == topic:
                parts += section(name, command, shared)
    text = "\n\n".join(filter(None, parts)) + "\n"
    if os.environ.get("UPDATE_REFERENCE"):
        PAGE.write_text(text, encoding="utf-8")
    assert all(f"### {name}\n" in text for name in COMMANDS)
    assert PAGE.read_text(encoding="utf-8") == text
