"""Linux only: python -m benchmarks.stack [--short] [MEASURE ...]"""

import os
import resource
import time

import click

from benchmarks.stack import backlog, disk, live

MEASURES = {
    "backlog": backlog.against_peer,
    "scaling": backlog.scaling,
    "disk": disk.on_disk,
    "week": live.beside_a_week,
    "reconnect": live.reconnecting,
    "live": live.steady,
}


@click.command()
@click.option("--short", is_flag=True, help="Small sizes, to see that it works. The figures mean little.")
@click.argument("measures", nargs=-1, type=click.Choice(list(MEASURES)))
def main(short, measures):
    """Measure the whole stack. All the measures take about 15 minutes."""
    # This process and Mosquitto each hold a socket for every unit.
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 16_384), most))
    for name in measures or MEASURES:
        print(f"{name} (load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores)", flush=True)
        started = time.monotonic()
        for line in MEASURES[name](short):
            print(f"  {line}", flush=True)
        print(f"  Took {time.monotonic() - started:.0f} s", flush=True)


if __name__ == "__main__":
    main()
