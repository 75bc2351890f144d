"""What `user`, `token` and `unit` share."""

import json
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import click

from locowatch.access.roles import ROLES
from locowatch.cli.text_table import table_lines
from locowatch.model.times import SECOND_MS, format_iso
from locowatch.site import load_site
from locowatch.store.ledger import Ledger, open_ledger

ROLE = click.Choice(list(ROLES), case_sensitive=False)


def ledger_of(config: Path) -> closing[Ledger]:
    return closing(open_ledger(load_site(config).config))


def iso_time(time_ms: int | None) -> str | None:
    return None if time_ms is None else format_iso(time_ms - time_ms % SECOND_MS)


def print_items(items: Sequence[dict[str, str | None]], as_json: bool, if_none: str) -> None:
    if as_json:
        click.echo(json.dumps({"items": items}, ensure_ascii=False))
    elif not items:
        click.echo(if_none, err=True)
    else:
        rows = [[key.replace("_", " ").capitalize() for key in items[0]]]
        rows += [[value or "-" for value in item.values()] for item in items]
        click.echo("\n".join(table_lines(rows)))
