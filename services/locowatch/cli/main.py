"""The entry point. Subcommands load on demand, so `edge` never imports the server's libraries."""

import importlib
import keyword
import logging
import os
import sys

import click

from locowatch.model.errors import LocowatchError

# Each is the module locowatch.cli.NAME, which defines `command`.
COMMANDS = {
    "demo": "Run the whole system with a simulated fleet.",
    "init": "Write commented configs into a folder.",
    "check": "Check a config, class or rule file.",
    "serve": "Run the collector, the API and the console.",
    "edge": "Run the onboard agent.",
    "simulate": "Try an agent config on a simulated locomotive.",
    "decode": "Show what a recording holds.",
    "diagnose": "List the alarms in a recording.",
    "import": "Store logs, spreadsheets and USB bundles at the depot.",
    "rules": "Test rules, and try them on stored history.",
    "notify": "Try the notification channels.",
    "fuel": "Fuel accounts and reports.",
    "traction": "What a locomotive can haul.",
    "maintenance": "What is due, and where to repair it.",
    "user": "Who may sign in to the console.",
    "token": "Make and revoke API tokens.",
    "unit": "Give a locomotive its credentials, or revoke them.",
    "grafana": "Install the dashboards in Grafana.",
    "backup": "Copy the depot's data while it runs.",
    "restore": "Bring a backup back.",
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = f"{cmd_name}_" if keyword.iskeyword(cmd_name) else cmd_name
        command: click.Command = importlib.import_module(f"locowatch.cli.{module}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except LocowatchError as error:
            raise click.ClickException(str(error)) from None
        except BrokenPipeError:
            raise
        except OSError as error:
            cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
            raise click.ClickException(cause) from None


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="locowatch")
@click.option("-v", "--verbose", is_flag=True, help="Log details to standard error.")
def cli(verbose: bool) -> None:
    """Onboard diagnostics and telemetry for diesel-electric locomotives."""
    logging.basicConfig(stream=sys.stderr, format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("locowatch").setLevel(logging.DEBUG if verbose else logging.INFO)


def main() -> None:
    # Our arrays are small: a pool of BLAS threads would only cost memory and start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    cli(prog_name="locowatch")
