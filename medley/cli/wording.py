"""Reword the help and the usage errors of the argument parser for medley's users."""

import re
from collections.abc import Callable
from typing import Any

from typer.core import TyperGroup

COMMAND_GROUPS = {
    "Search": ("identify", "match", "compare"),
    "Results": ("review", "export", "split", "chapters", "report", "evaluate"),
    "One song": ("chorus", "sections", "bars", "chords"),
    "Library": ("index", "demo"),
}
"""The headings of `medley --help`, with their commands in the order in which they are listed."""
_OTHER_COMMANDS = "Other commands"
_ERRORS = {
    r"Value error, ": "",
    r"Input should be a valid integer.*": "give a whole number",
    r"Input should be a valid number.*": "give a number",
    r"Input should be less than or equal to (\S+)": r"give at most \1",
    r"Input should be greater than or equal to (\S+)": r"give at least \1",
    r"Input should be": "give",
    r"Invalid value for (.*?): ": r"\1: ",
    r" \(env var: .*?\)": "",
}
_RANGE = re.compile(r"(?:; )?(?:-?[\d.]+<=?)?x(?:[<>]=?-?[\d.]+)?(?=[;\]])")


class GroupedCommands(TyperGroup):
    """The help lists the commands under the headings of COMMAND_GROUPS, and then any that those lack."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        left = {name: command for name, command in self.commands.items() if not command.hidden}
        width = max(map(len, left), default=0)  # one width for all groups keeps the summaries in line
        for heading, names in (*COMMAND_GROUPS.items(), (_OTHER_COMMANDS, tuple(left))):
            rows = [
                (name.ljust(width), left.pop(name).get_short_help_str()) for name in names if name in left
            ]
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)


def plain_error(message: str) -> str:
    for pattern, wording in _ERRORS.items():
        message = re.sub(pattern, wording, message)
    return message if message.endswith((".", "?", ")")) else f"{message}."


def make_help_plain(command: Any) -> None:
    """Simplify the help of a command and its subcommands. A long summary wraps, and is not cut short."""
    command.short_help = " ".join((command.help or "").strip().split("\n\n")[0].split())
    for parameter in command.params:
        parameter.get_help_record = _plain(parameter.get_help_record)
    for inner in getattr(command, "commands", {}).values():
        make_help_plain(inner)


def _plain(record_of: Callable[[Any], tuple[str, str] | None]) -> Callable[[Any], tuple[str, str] | None]:
    def record(context: Any) -> tuple[str, str] | None:
        if (found := record_of(context)) is None:
            return None
        name = re.sub(r" <([\w-]+(?:\|[\w-]+)+)>", r" \1", found[0])
        description, bracket, notes = found[1].rpartition("  [")
        notes = _RANGE.sub("", notes) if bracket else notes
        return re.sub(r" <.*>", "", name), description if notes == "]" else description + bracket + notes

    return record
