"""`locowatch fuel`: accounts and reports."""

from importlib import import_module

import click

# Loaded when asked for, so that `fuel analyse` starts without the database's libraries.
_COMMANDS = {
    "report": "fuel_reports.report",
    "waste": "fuel_reports.waste",
    "slips": "fuel_reports.slips",
    "trips": "fuel_reports.trips",
    "compare": "fuel_reports.comparison",
    "import": "fuel_import.import_file",
    "forget": "fuel_import.forget",
    "analyse": "fuel_analyse.command",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module, name = _COMMANDS[cmd_name].split(".")
        found: click.Command = getattr(import_module(f"locowatch.cli.{module}"), name)
        return found


@click.group(cls=_Commands)
def command() -> None:
    """Fuel accounts and reports."""
