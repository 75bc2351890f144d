"""The options and prompts that several commands share. The agent loads this, so it imports nothing heavy."""

import sys
from pathlib import Path

import click

FILE = click.Path(dir_okay=False, path_type=Path)

config_option = click.option("-c", "--config", required=True, type=FILE, help="The fleet config.")
agent_config_option = click.option("-c", "--config", required=True, type=FILE, help="The agent config.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
class_option = click.option(
    "--class",
    "class_name",
    required=True,
    metavar="CLASS",
    help="A class such as tep70m or generic, or a class file.",
)


def read_password(most_chars: int = -1) -> str:
    """Never an option: a command line shows in the process list and stays in the shell's history."""
    if sys.stdin.isatty():
        return str(click.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))
    return sys.stdin.readline(most_chars).rstrip("\r\n")
