"""A fleet at 1 Hz with critical alarms among it: steady, beside a week's backlog, and reconnecting."""

import asyncio
import random
import time
from contextlib import ExitStack, contextmanager

import numpy as np

from benchmarks.stack import data, fleet, radio
from benchmarks.stack.depot import check_stored, influx_samples, running_depot
from benchmarks.usage import cpu_s, peak_mb
from locowatch.diagnostics.diagnoser import Diagnoser
from locowatch.diagnostics.rulebook import load_rulebook
from locowatch.model.batch import Batch
from locowatch.model.profiles import find_profile
from locowatch.model.signals import builtin_catalogue
from locowatch.model.times import MINUTE_MS, SECOND_MS, system_clock
from tests.support.receivers import WebhookServer

FLEET, SHORT_FLEET = 2_000, 100
ALARMS_PER_S = 1
# The coolant is too hot for this long, and the rule fires after ten seconds.
_HOT_ROWS = 12
_LOOK_EVERY_S = 15


class Scene:
    """What each unit sends when, worked out ahead."""

    def __init__(self, count, seconds, backlog_batches=0):
        self.seconds = seconds
        batches = seconds // data.ROWS
        self.units = fleet.make_units(count, backlog_batches + batches)
        self.samples = count * (backlog_batches + batches) * data.BATCH_SAMPLES
        self.fired, self.told = {}, {}
        self._backlog_batches, self._batches = backlog_batches, batches
        self._book = load_rulebook((), builtin_catalogue())
        # Its first use takes from seconds to a minute, which would make the scene start late.
        data.encoded_week()

    def prepare(self):
        """Encodes the backlogs and the alarms, and sets the start for when that will be done."""
        chance, count = random.Random(1), len(self.units)
        alarms = min(count, ALARMS_PER_S * self.seconds)
        alarmed = dict(zip(chance.sample(self.units, alarms), range(alarms), strict=True))
        work_ms = 1000 + 10 * alarms + count * self._backlog_batches // 7
        self.start_ms = (system_clock() + work_ms) // SECOND_MS * SECOND_MS + SECOND_MS
        self._events = []
        for place, unit in enumerate(self.units):
            # The units close their batches evenly over the 20 s, by clocks that differ within a second.
            first_ms = self.start_ms - place * data.BATCH_MS // count
            unit.fill(self._backlog_batches, first_ms)
            hot = alarmed[unit] * self._batches // alarms if unit in alarmed else None
            # None may fire before the start.
            if hot == 0 and self.start_ms - first_ms > 10 * SECOND_MS:
                hot = 1
            for number in range(self._batches):
                start_ms = first_ms + number * data.BATCH_MS
                if number == hot:
                    self._overheat(unit, unit.next + number, start_ms)
                else:
                    self._events.append((start_ms + data.BATCH_MS, unit, unit.next + number, None))
        self._events.sort(key=lambda event: event[0])
        if (late_ms := system_clock() - self.start_ms) > 0:
            print(f"  The load starts {late_ms / 1000:.1f} s late, so the first delays are overstated.")

    def _overheat(self, unit, number, start_ms):
        """As on board: when the firing row's period ends, a status with the alarm, then the batch so far."""
        sound = data.rows(number, 1, start_ms)
        batch = Batch(sound.time_ms, sound.names, sound.values.copy())
        batch.column("coolant_temp_c")[:_HOT_ROWS] = 106
        diagnoser = Diagnoser(self._book, find_profile(data.CLASS))
        (alarm,) = [each for each in diagnoser.feed(batch.rows(0, _HOT_ROWS)) if each.severity == "critical"]
        cut_ms, stop_ms = alarm.raised_ms + SECOND_MS, start_ms + data.BATCH_MS
        self.fired[unit.name] = alarm.raised_ms
        self._events += [
            (cut_ms, unit, data.encode(batch.between(start_ms, cut_ms)), alarm),
            (stop_ms, unit, data.encode(batch.between(cut_ms, stop_ms)), None),
        ]

    async def run(self):
        for due_ms, unit, what, alarm in self._events:
            await asyncio.sleep(due_ms / 1000 - time.time())
            if alarm and unit.connected:
                unit.report([alarm])
            elif alarm:
                unit.untold.append(alarm)
            unit.record(what if isinstance(what, bytes) else data.body(what, due_ms - data.BATCH_MS))

    def hear(self, message):
        for notice in message["notices"]:
            if notice["alarm"] and notice["alarm"]["name"] == "coolant_overheat":
                self.told.setdefault(notice["unit"], system_clock())
        return 204

    def alarm_delays(self, from_ms=0):
        delays = [(self.told[unit] - ms) / 1000 for unit, ms in self.fired.items() if ms >= from_ms]
        return f"From the firing row to the webhook, {len(delays)} alarms: {_quantiles(delays)}"

    def waits(self):
        """Each live batch's time from the start, and its wait for the acknowledgement."""
        waits = np.array([wait for unit in self.units for wait in unit.spool.waits])
        return waits[:, 0] - self.start_ms / 1000, waits[:, 1]


def _quantiles(seconds):
    median, p99, most = np.quantile(seconds, [0.5, 0.99, 1], method="higher")
    return f"median {median:.2f} s, p99 {p99:.2f} s, at most {most:.2f} s"


@contextmanager
def _depot_for(scene, *others):
    with WebhookServer() as hook:
        hook.answer = scene.hear
        names = [*(unit.name for unit in scene.units), *others]
        with running_depot(names, True, notifications={"channels": [hook.channel()]}) as depot:
            yield depot


async def _perform(scene, depot, others=(), others_after_s=0):
    """Gives the history's lag, looked at now and then, and when the last backlog was acknowledged."""
    await asyncio.sleep(scene.start_ms / 1000 - time.time())
    lags, units = [], [*scene.units, *others]
    floors = {unit: len(unit.spool.batches) for unit in units}

    async def look():
        while True:
            await asyncio.sleep(_LOOK_EVERY_S)
            lags.append((await asyncio.to_thread(depot.get, "/system"))["history_lag_s"])

    async def others_join():
        await asyncio.sleep(others_after_s)
        await fleet.play(others, depot.broker_port)

    async def caught_up():
        await fleet.until(lambda: all(unit.spool.floor > floors[unit] for unit in units), "the backlog")
        return system_clock()

    async with asyncio.TaskGroup() as tasks:
        endless = [fleet.play(scene.units, depot.broker_port), others_join(), look()]
        endless = [tasks.create_task(each) for each in endless]
        backlog = tasks.create_task(caught_up())
        await scene.run()
        await fleet.until(lambda: not any(unit.spool.batches for unit in units), "the spools")
        await fleet.until(lambda: scene.told.keys() >= scene.fired.keys(), "every alarm", timeout_s=60)
        caught_up_ms = await backlog
        for task in endless:
            task.cancel()
    return lags, caught_up_ms


def _settle(depot, samples):
    while depot.get("/system")["pending_samples"]:
        time.sleep(0.5)
    check_stored(depot, samples)
    assert influx_samples(depot.influx) == samples


def steady(short):
    scene = Scene(*((SHORT_FLEET, 40) if short else (FLEET, 600)))
    with _depot_for(scene, radio.UNIT) as depot, ExitStack() as stack:
        link = stack.enter_context(radio.real_agent(depot, scene.seconds))
        scene.prepare()
        parts = {"the server": depot.server, "InfluxDB": depot.influx, "Mosquitto": depot.mosquitto}
        before = {name: cpu_s(part.popen.pid) for name, part in parts.items()}
        own_s = time.process_time()
        lags, _ = asyncio.run(_perform(scene, depot))
        used = {name: cpu_s(part.popen.pid) - before[name] for name, part in parts.items()}
        used["the load"] = time.process_time() - own_s
        stack.close()
        megabytes = peak_mb(depot.server.popen.pid)
        _settle(depot, scene.samples + scene.seconds * len(data.SIGNALS))
    times, waits = scene.waits()
    minutes = np.minimum(times * SECOND_MS // MINUTE_MS, (scene.seconds - 1) // 60)
    by_minute = (np.quantile(waits[minutes == minute], 0.99) for minute in np.unique(minutes))
    yield f"{len(scene.units):,} units for {scene.seconds} s; the server's peak memory {megabytes:.0f} MB"
    yield "Cores used: " + ", ".join(f"{name} {spent / scene.seconds:.2f}" for name, spent in used.items())
    yield f"From a batch to its acknowledgement: {_quantiles(waits)}"
    yield "  p99 by the minute: " + " ".join(f"{each:.2f}" for each in by_minute)
    yield f"  the history's lag every {_LOOK_EVERY_S} s: " + " ".join(f"{each:.1f}" for each in lags)
    yield scene.alarm_delays()
    yield radio.compare(link, scene.seconds)


def beside_a_week(short):
    scene = Scene(SHORT_FLEET if short else FLEET, 40 if short else 80)
    batches = data.WEEK_BATCHES // (7 if short else 1)
    late, after_s = fleet.Unit("late", 0), 5
    late.fill(batches, system_clock() // SECOND_MS * SECOND_MS)
    with _depot_for(scene, late.name) as depot:
        scene.prepare()
        _, done_ms = asyncio.run(_perform(scene, depot, [late], after_s))
        megabytes = peak_mb(depot.server.popen.pid)
        _settle(depot, scene.samples + batches * data.BATCH_SAMPLES)
    from_ms = scene.start_ms + after_s * SECOND_MS
    yield (
        f"One unit's {batches:,} batches beside {len(scene.units):,} live units: "
        f"acknowledged in {(done_ms - from_ms) / 1000:.1f} s; the server's peak memory {megabytes:.0f} MB"
    )
    yield "The others' alarms from then on. " + scene.alarm_delays(from_ms)


def reconnecting(short):
    minutes = 5
    scene = Scene(SHORT_FLEET if short else FLEET, 40, minutes * MINUTE_MS // data.BATCH_MS)
    with _depot_for(scene) as depot:
        scene.prepare()
        _, done_ms = asyncio.run(_perform(scene, depot))
        megabytes, repeats = peak_mb(depot.server.popen.pid), depot.metric("repeats_total")
        _settle(depot, scene.samples)
    yield (
        f"{len(scene.units):,} units connect at once, each {minutes} minutes behind: all caught up in "
        f"{(done_ms - scene.start_ms) / 1000:.1f} s, with {repeats:,.0f} batches sent twice; "
        f"the server's peak memory {megabytes:.0f} MB"
    )
    yield scene.alarm_delays()
