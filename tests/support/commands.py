"""The command line, run in the test's own process."""

from click.testing import CliRunner

from locowatch.cli.main import cli


def locowatch(*arguments, **options):
    """A failure that is no clear error for the user fails the test."""
    return CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False, **options)
