"""The commands and their flags, as typer has built them."""

from typer.main import get_command

from musicdb.cli import application

ROOT_COMMAND = get_command(application())


def _commands(group, path=()):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from _commands(command, (*path, name))
        else:
            yield " ".join((*path, name)), command


COMMANDS = dict(_commands(ROOT_COMMAND))


def flags_of(command):
    options = (p for p in command.params if p.param_type_name == "option")
    return {flag for p in options for flag in p.opts + p.secondary_opts}
