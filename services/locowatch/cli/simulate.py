"""`locowatch simulate`: an agent config against simulated devices."""

import tempfile
from pathlib import Path

import click

from locowatch.cli.edge_doctor import quieten, seconds_option
from locowatch.cli.options import agent_config_option
from locowatch.cli.stopping import stop_on_signals
from locowatch.edge.agent import Agent
from locowatch.edge.config import load_agent_config
from locowatch.edge.doctor import listen
from locowatch.edge.doctor_findings import Findings
from locowatch.edge.doctor_report import Report
from locowatch.edge.sources import make_sources
from locowatch.edge.spool.spool import FILE_NAME
from locowatch.model.errors import ConfigError
from locowatch.model.profiles import find_profile, resolve_profile
from locowatch.model.times import SECOND_MS, system_clock
from locowatch.simulator.bench import Bench
from locowatch.simulator.faults import KINDS, Fault
from locowatch.simulator.locomotive import Locomotive

_WARM_UP_S = 900


@click.command("simulate")
@agent_config_option
@seconds_option
@click.option(
    "--send",
    is_flag=True,
    help="Run the agent until Ctrl-C. The depot stores the made-up data, so use a trial unit's config.",
)
@click.option(
    "--fault",
    "faults",
    multiple=True,
    metavar="KIND[:COMPONENT]",
    help=f"Such as fan_failure or motor_hot:motor4. The kinds: {', '.join(KINDS)}.",
)
def command(config: Path, seconds: float, send: bool, faults: tuple[str, ...]) -> None:
    """Try an agent config on a simulated locomotive, which speaks each source's protocol by its mapping.

    The real buses, ports and spool are left alone. It prints the report of `edge doctor`, or with --send
    runs the agent.
    """
    settings = load_agent_config(config)
    if send and (settings.data_dir / FILE_NAME).exists():
        raise ConfigError(
            f"{settings.data_dir} holds a real spool, and made-up data would spoil that unit's records; "
            "use a config with a trial unit and another data_dir"
        )
    catalogue = settings.catalogue()
    profile = resolve_profile(settings.class_id)
    now_ms = system_clock() // SECOND_MS * SECOND_MS
    parts = [each.partition(":") for each in faults]
    locomotive = Locomotive(
        # The class `generic` has no figures to simulate.
        find_profile("tep70m") if profile.id == "generic" else profile,
        start_ms=now_ms - _WARM_UP_S * SECOND_MS,
        roster="busy",
        faults=[Fault(kind, now_ms, component=component) for kind, _, component in parts],
    )
    locomotive.run(_WARM_UP_S)
    with Bench(settings.sources, catalogue, locomotive) as bench:
        if send:
            with tempfile.TemporaryDirectory() as folder:
                trial = settings.model_copy(update={"sources": bench.sources, "data_dir": Path(folder)})
                Agent(trial).run(stop_on_signals())
            return
        quieten()
        report = Report(settings, Findings(sources=listen(make_sources(bench.sources, catalogue), seconds)))
    click.echo("\n".join(["Simulated devices", *report.lines(link=False)]))
    raise SystemExit(1 if report.problems else 0)
