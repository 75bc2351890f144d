"""How well a weak unit is measured on the simulator, and what the daily sums cost at ingest."""

import time

from locowatch.model.batch import Batch
from locowatch.model.profiles import builtin_profiles, find_profile
from locowatch.simulator.faults import Fault
from locowatch.simulator.locomotive import Locomotive
from locowatch.traction.daily import DailyTraction
from locowatch.traction.measure import measure

START_MS = 1_767_225_600_000
DAYS, LOSS = 21, 0.15
LOGS = {"1 Hz": (1, ""), "60 s": (60, ""), "60 s, no throttle": (60, "throttle_pct")}


def accuracy() -> None:
    for profile in builtin_profiles().values():
        if not profile.generator_power_kw:
            continue
        weak = Locomotive(
            profile, seed=11, start_ms=START_MS, faults=[Fault("power_loss", START_MS, size=LOSS)]
        )
        sums = {name: DailyTraction(profile, None) for name in LOGS}
        for _ in range(DAYS):
            day = weak.run(86_400)
            for name, (step, lacking) in LOGS.items():
                columns = {signal: each[::step] for signal, each in day.columns.items() if signal != lacking}
                sums[name].feed(Batch.from_columns(day.time_ms[::step], columns))
        truth = (1 - LOSS) * profile.generator_power_kw
        for name, each in sums.items():
            found = measure([day for day, _ in each.changed.values()])
            error = found and f"{100 * (found.power_kw / truth - 1):+.2f} % from {found.readings} readings"
            print(f"{profile.id:8} {name:18} {error or 'too little data'}")


def cost() -> None:
    profile = find_profile("tep70m")
    day = Locomotive(profile, seed=11, start_ms=START_MS, roster="busy").run(86_400)
    pieces, state, largest = list(day.pieces(20)), None, 0
    began = time.process_time()
    for piece in pieces:
        sums = DailyTraction(profile, state)
        sums.feed(piece)
        state = sums.dump()
        largest = max(largest, len(state))
    print(
        f"20 rows: {1000 * (time.process_time() - began) / len(pieces):.2f} ms; state up to {largest} bytes"
    )


if __name__ == "__main__":
    accuracy()
    cost()
