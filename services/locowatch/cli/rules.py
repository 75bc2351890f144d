"""`locowatch rules`: test rules against cases, and try a change on stored history."""

import json
import math
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import click
from sqlalchemy import func, select

from locowatch.cli.options import FILE, config_option, json_option
from locowatch.diagnostics.backtest import compare
from locowatch.diagnostics.cases import SHIPPED_CASES, run_cases
from locowatch.diagnostics.diagnoser import Diagnoser
from locowatch.diagnostics.rulebook import load_rulebook
from locowatch.model.alarm import Alarm
from locowatch.model.batch import Batch
from locowatch.model.errors import InputError
from locowatch.model.fleet import Unit
from locowatch.model.profiles import find_profile
from locowatch.model.times import DAY_MS, HOUR_MS, format_iso, parse_iso, system_clock
from locowatch.site import Site, load_site
from locowatch.store.history.base import History
from locowatch.store.history.opening import open_history
from locowatch.store.ledger import Ledger, open_ledger
from locowatch.store.samples import SampleReader
from locowatch.store.schema import pending

_READ_MS = 6 * HOUR_MS
_DEFAULT_DAYS = 30
_SPELLS_SHOWN = 3

_rules_option = click.option(
    "--rules", "rule_files", multiple=True, type=FILE, help="A rule file to lay on top. May be repeated."
)


@click.group()
def command() -> None:
    """Test rules, and try them on stored history."""


@command.command("test")
@click.argument("files", nargs=-1, type=FILE)
@_rules_option
def run_tests(files: tuple[Path, ...], rule_files: tuple[Path, ...]) -> None:
    """Run the cases in FILES, or those of the shipped rules. Exits with 1 if one fails."""
    book = load_rulebook(rule_files)
    paths = files or sorted(SHIPPED_CASES.glob("*.yaml"))
    outcomes = [outcome for path in paths for outcome in run_cases(path, book)]
    failed = [outcome for outcome in outcomes if outcome.failure]
    for outcome in failed:
        click.echo(f"FAILED {outcome.rule}: {outcome.about}\n  {outcome.failure}")
    covered = {(outcome.rule, outcome.fires) for outcome in outcomes}
    shipped = load_rulebook().rules if files else {}
    for name, rule in book.rules.items():
        for fires, text in ((True, "fires"), (False, "stays silent")):
            if shipped.get(name) != rule and (name, fires) not in covered:
                click.echo(f"No case shows that {name} {text}.", err=True)
    click.echo(f"{len(outcomes) - len(failed)} passed, {len(failed)} failed.")
    if failed:
        raise SystemExit(1)


@command.command()
@config_option
@click.option("--limit", "limit_texts", multiple=True, metavar="NAME=VALUE", help="A limit to try.")
@_rules_option
@click.option("--unit", "unit_ids", multiple=True, metavar="ID", help="Only this unit. May be repeated.")
@click.option("--class", "class_name", metavar="CLASS", help="Only the units of this class.")
@click.option(
    "--from", "start", metavar="TIME", help=f"ISO 8601; by default {_DEFAULT_DAYS} days before --to."
)
@click.option("--to", "stop", metavar="TIME", help="ISO 8601, itself left out; by default now.")
@json_option
def backtest(
    *,
    config: Path,
    limit_texts: tuple[str, ...],
    rule_files: tuple[Path, ...],
    unit_ids: tuple[str, ...],
    class_name: str | None,
    start: str | None,
    stop: str | None,
    as_json: bool,
) -> None:
    """Show what changed limits or rules would have raised on stored history. Nothing is changed."""
    if not limit_texts and not rule_files:
        raise InputError("name a change to try, with --limit NAME=VALUE or --rules FILE")
    site = load_site(config)
    book = load_rulebook([*site.config.rule_files, *rule_files], site.fleet.catalogue)
    limits = dict(map(_parse_limit, limit_texts))
    book.check_limits(limits)
    units = _chosen(site, unit_ids, class_name)
    stop_ms = parse_iso(stop) if stop else system_clock()
    start_ms = parse_iso(start) if start else stop_ms - _DEFAULT_DAYS * DAY_MS
    if start_ms >= stop_ms:
        raise InputError("--from must lie before --to")
    data_dir = site.config.data_dir
    if not data_dir.is_dir() and not site.config.ledger.postgresql:
        raise InputError(f"{data_dir} does not exist, so there is no history to try the change on")

    rows, samples = [], 0

    def counted(batches: Iterator[Batch]) -> Iterator[Batch]:
        nonlocal samples
        for batch in batches:
            samples += batch.sample_count
            yield batch

    with (
        closing(open_ledger(site.config)) as ledger,
        closing(open_history(site.config.history, data_dir)) as history,
    ):
        for unit in units:
            present = Diagnoser(site.rulebook, unit.profile)
            changed = Diagnoser(book, unit.profile.adjusted(limits))
            batches = counted(_stored(ledger, history, unit.id, start_ms, stop_ms))
            for (code, component), each in compare(present, changed, batches).items():
                rows.append(
                    {
                        "unit": unit.id,
                        "code": code,
                        "name": (each.changed or each.present)[0].name,
                        "component": component,
                        "present": len(each.present),
                        "changed": len(each.changed),
                        "added": list(map(_spell, each.added)),
                        "dropped": list(map(_spell, each.dropped)),
                    }
                )
    period = {"start": format_iso(start_ms), "end": format_iso(stop_ms)}
    if not samples:
        raise InputError(
            f"no samples are stored from {period['start']} to {period['end']}; set --from and --to"
        )
    result = {**period, "units": len(units), "samples": samples, "alarms": rows}
    click.echo(json.dumps(result, indent=2) if as_json else "\n".join(_as_text(result)))


def _parse_limit(text: str) -> tuple[str, float]:
    name, _, figure = text.partition("=")
    try:
        value = float(figure)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"--limit {text}: write it like coolant_max_c=101")
    return name.strip(), value


def _chosen(site: Site, unit_ids: tuple[str, ...], class_name: str | None) -> list[Unit]:
    named = [site.fleet.unit(each) for each in dict.fromkeys(unit_ids or site.fleet.units)]
    class_id = find_profile(class_name, site.fleet.profiles).id if class_name else None
    units = [unit for unit in named if class_id in (None, unit.profile.id)]
    if not units:
        raise InputError("no unit of the fleet matches; check --unit and --class")
    return units


def _stored(ledger: Ledger, history: History, unit: str, start_ms: int, stop_ms: int) -> Iterator[Batch]:
    """Skips the stretches without samples, so that a wide period costs nothing."""
    reader = SampleReader(ledger, history)
    while start_ms < stop_ms:
        waiting = select(func.min(pending.c.start_ms)).where(
            pending.c.unit == unit, pending.c.end_ms >= start_ms
        )
        with ledger.read() as tx:
            waiting_ms = tx.scalar(waiting)
        firsts = [each for each in (waiting_ms, history.first_time(unit, start_ms)) if each is not None]
        start_ms = max(start_ms, min(firsts, default=stop_ms))
        if start_ms >= stop_ms:
            return
        until_ms = min(start_ms + _READ_MS, stop_ms)
        yield reader.read_annotated(unit, start_ms, until_ms)
        start_ms = until_ms


def _spell(alarm: Alarm) -> dict[str, str | None]:
    end = None if alarm.end_ms is None else format_iso(alarm.end_ms)
    return {"start": format_iso(alarm.start_ms), "end": end, "evidence": alarm.evidence}


def _as_text(result: dict[str, Any]) -> Iterator[str]:
    rows = result["alarms"]
    yield f"{result['units']} unit(s), {result['samples']:,} samples, {result['start']} to {result['end']}"
    yield (
        f"{sum(row['present'] for row in rows)} alarm(s) under the present rules, "
        f"{sum(row['changed'] for row in rows)} with the change: "
        f"{sum(len(row['added']) for row in rows)} new, {sum(len(row['dropped']) for row in rows)} gone."
    )
    for row in rows:
        if row["added"] or row["dropped"] or row["present"] != row["changed"]:
            subject = f"{row['unit']}  {row['code']} {row['name']} ({row['component']})"
            yield f"\n{subject}: {row['present']} -> {row['changed']}"
            for sign, spells in (("+", row["added"]), ("-", row["dropped"])):
                yield from (
                    f"  {sign} {each['start']}  {each['evidence']}" for each in spells[:_SPELLS_SHOWN]
                )
                if len(spells) > _SPELLS_SHOWN:
                    yield f"  {sign} and {len(spells) - _SPELLS_SHOWN} more; --json lists all"
