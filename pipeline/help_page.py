"""The layout of a command's ``--help``. It is plain text, because rich is slow to load."""

from collections import defaultdict
from typing import Any

from typer.core import TyperCommand

from pipeline.settings.option import GROUPS

_HEADINGS = {"inputs": "Inputs and output"}


class GroupedHelp(TyperCommand):
    """Lists each option under its group, and ends with the epilog as an example."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups = defaultdict(list)
        for parameter in self.get_params(ctx):
            group = getattr(parameter, "rich_help_panel", None) or "options"
            if record := parameter.get_help_record(ctx):
                groups["arguments" if parameter.param_type_name == "argument" else group].append(
                    record
                )
        for group in ("arguments", *GROUPS, "options"):
            if groups[group]:
                with formatter.section(_HEADINGS.get(group, group.capitalize())):
                    formatter.write_dl(groups[group], col_max=24)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        """On one line, however long, so that it can be copied."""
        formatter.write(f"\nExample:\n  {self.epilog}\n")
