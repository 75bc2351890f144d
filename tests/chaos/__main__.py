"""The long form: `python -m tests.chaos --faults 1000 --seed 1`."""

import shutil
import signal
import sys
import tempfile
import time
from pathlib import Path

import click

from tests.chaos.campaign import run_campaign
from tests.chaos.faults import KINDS


@click.command()
@click.option("--faults", default=1000, type=click.IntRange(2, 2000), show_default=True)
@click.option("--seed", default=1, show_default=True)
@click.option("--trust-broker", is_flag=True, help="Switch the acknowledgement off. The check should fail.")
def main(faults, seed, trust_broker):
    """Inject faults into real processes, and compare the result with an undisturbed run."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    folder, began = Path(tempfile.mkdtemp(prefix="locowatch-chaos-")), time.monotonic()
    click.echo(f"The logs are in {folder}; faults.log shows the progress.")
    with (folder / "faults.log").open("w", buffering=1) as file:
        report = run_campaign(
            folder,
            faults,
            seed,
            trust_broker=trust_broker,
            log=lambda line: file.write(f"{time.strftime('%H:%M:%S')} {line}\n"),
        )
    table = {"Faults that hit": list(report.hits)}
    table |= {kind.name: [hits[kind.name] for hits in report.hits.values()] for kind in KINDS}
    table["all"] = [hits.total() for hits in report.hits.values()]
    table |= {name: [total] for name, total in report.totals.items()}
    for name, cells in table.items():
        click.echo(f"{name:48}" + "".join(f"{cell:>20}" for cell in cells))
    click.echo(
        f"Disks were filled {'for real, on tmpfs' if report.real_disks else 'by a limit on file size'}."
    )
    for problem in report.problems:
        click.echo(f"FAILED: {problem}")
    click.echo(f"Seed {seed}: {len(report.problems)} problems, in {time.monotonic() - began:.0f} s.")
    if report.problems:
        sys.exit(1)
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
