"""The faults. Each starts with a unit whose data is flowing, lets it record `rows`, and says if it hit."""

import shutil
import socket
import sqlite3
import time
from collections.abc import Callable
from contextlib import closing, contextmanager
from functools import partial
from typing import NamedTuple

from locowatch.edge.spool.database import PAGE_BYTES
from locowatch.edge.spool.guard import Note
from locowatch.edge.spool.spool import FILE_NAME, GUARD_NAME
from locowatch.model.times import DAY_MS, HOUR_MS, MINUTE_MS

# Which units a fault may hit. A unit that gets only the first kind must match the undisturbed run exactly.
ANY, POWER, SPOOL = "any", "power", "spool"

_CLOCK_ERRORS_MS = (5 * MINUTE_MS, HOUR_MS, DAY_MS, 400 * DAY_MS)
_MOST_BATCHES_TO_FILL = 30


class Kind(NamedTuple):
    name: str
    weight: int
    inject: Callable
    units: str = ANY
    of_depot: bool = False
    external: bool = False
    """It needs Mosquitto and InfluxDB."""


def _spring(unit, rows, channel, trap, link=None):
    link = link or unit.link
    link.arm(channel, trap)
    unit.allow(rows)
    panel = unit.panel
    unit.agent.wait_for(lambda: link.sprung.wait(0.05) or panel.delivered == panel.allowed, "a message")
    return link.disarm()


def _in_mid_stream(unit, random, rows):
    """Returns a moment after a batch has left the unit."""
    pause_s = random.uniform(0, 0.06)
    hit = _spring(unit, rows, "data", lambda message, _, receiver: receiver.send(message.raw) or True)
    time.sleep(pause_s)
    return hit


def cut(unit, random, rows, link=None):
    share = random.choice([0, random.random(), 1])

    def trap(message, sender, receiver):
        receiver.send(message.raw[: round(share * len(message.raw))])
        sender.deaf = receiver.deaf = True
        sender.shut()
        receiver.shut()
        return True

    return _spring(unit, rows, random.choice(["data", "ack"]), trap, link)


def cut_collector(unit, random, rows):
    return cut(unit, random, rows, unit.depot.link)


def stall(unit, random, rows):
    def trap(message, _, receiver):
        unit.link.moving.clear()
        receiver.send(message.raw)
        return True

    hit = _spring(unit, rows, "data", trap)
    # The longest outlast the keep-alive.
    time.sleep(random.choice([0.3, 0.3, 0.6, 1.2, 1.2, 2, 7]))
    unit.link.moving.set()
    return hit


def half_close(unit, random, rows, silently=False):
    towards_sender = random.random() < 0.5

    def trap(message, sender, receiver):
        receiver.send(message.raw)
        side = sender if towards_sender else receiver
        side.deaf = True
        if not silently:
            side.shut(socket.SHUT_WR)
        return True

    return _spring(unit, rows, "data", trap)


def drop(unit, random, rows):
    return _spring(
        unit, rows, random.choice(["data", "ack"]), lambda each, sender, _: not sender.confirm(each)
    )


def duplicate(unit, random, rows):
    channel, age = random.choice(["data", "data", "ack"]), random.random()

    def trap(message, _, receiver):
        older = unit.link.passed[channel] or [message]
        receiver.send(message.raw + message.copy() + older[int(age * len(older))].copy())
        return True

    return _spring(unit, rows, channel, trap)


def reorder(unit, random, rows):
    held = []

    def trap(message, sender, receiver):
        if not held:
            held.append(message)
            sender.confirm(message)
            return False
        overtakes = message.payload != held[0].payload
        receiver.send(message.raw + (held[0].copy() if overtakes else b""))
        return overtakes

    return _spring(unit, rows, random.choice(["data", "data", "ack"]), trap)


def jump_clock(unit, random, rows):
    error_ms = _another_clock_error(unit, random)

    def trap(message, _, receiver):
        unit.panel.clock_error_ms = error_ms
        receiver.send(message.raw)
        return True

    return _spring(unit, rows, "data", trap)


def _another_clock_error(unit, random):
    to_1970_ms = -unit.trip.rows.start_ms
    errors = {0, to_1970_ms, *_CLOCK_ERRORS_MS, *(-error for error in _CLOCK_ERRORS_MS)}
    return random.choice(sorted(errors - {unit.panel.clock_error_ms}))


def kill_agent(unit, random, rows):
    hit = _in_mid_stream(unit, random, rows)
    unit.agent.kill()
    unit.restart()
    return hit


def cut_power(unit, random, rows):
    """Time goes on, so the open batch is not recorded again. The next boot has a wrong clock."""
    hit = _in_mid_stream(unit, random, rows)
    unit.agent.kill()
    panel = unit.panel
    panel.boots += 1
    panel.booted_at, panel.clock_error_ms = panel.recorded, _another_clock_error(unit, random)
    unit.power_cuts.append(unit.restart())
    return hit


def kill(part, unit, random, rows):
    process = getattr(unit.depot, part)
    hit = _in_mid_stream(unit, random, rows - unit.batch_rows)
    assert process.running, f"{part} ended by itself; see {process.log}"
    process.kill()
    unit.record(unit.batch_rows)
    process.start()
    return hit


@contextmanager
def _out_of_coverage(unit, random, rows):
    """The link goes in mid-stream, and the spool fills."""
    _in_mid_stream(unit, random, rows - 2 * unit.batch_rows)
    unit.link.take_down()
    unit.record(2 * unit.batch_rows)
    yield
    unit.link.bring_up()


def fill_disk(unit, random, rows, then_kill=False):
    # A spool that has been larger would take batches for long without growing.
    _run_sql(unit.data_dir / FILE_NAME, "PRAGMA journal_mode = PERSIST; VACUUM")
    with _out_of_coverage(unit, random, rows), unit.disk.full(unit.agent.pid):
        for _ in range(_MOST_BATCHES_TO_FILL):
            if hit := Note.model_validate_json((unit.data_dir / GUARD_NAME).read_bytes()).unsaved is not None:
                break
            unit.record(unit.batch_rows)
        if then_kill:
            _kill_with_data_at_risk(unit)
            unit.restart()
    return hit


def fill_depot_disk(unit, random, rows):
    depot = unit.depot
    logged = depot.server.log.stat().st_size
    # Likewise, the log of the ledger.
    _run_sql(depot.ledger_path, "PRAGMA wal_checkpoint(TRUNCATE)")
    with depot.disk.full(depot.server.pid):
        _in_mid_stream(unit, random, rows - unit.batch_rows)
        before = unit.panel.allowed
        unit.record(unit.batch_rows)
        time.sleep(1.5)
        refused = unit.panel.acknowledged <= before
    # Under a limit on the size of files, the server cannot write its log.
    return b"disk" in depot.server.log.read_bytes()[logged:] if depot.disk.real else refused


def _run_sql(path, script):
    with closing(sqlite3.connect(path, timeout=60)) as connection:
        connection.executescript(script)


def _kill_with_data_at_risk(unit):
    unit.agent.kill()
    unit.at_risk.append(range(unit.panel.acknowledged, unit.panel.spooled))


def damage_spool(unit, random, rows):
    with _out_of_coverage(unit, random, rows):
        _kill_with_data_at_risk(unit)
        path = unit.data_dir / FILE_NAME
        content = bytearray(path.read_bytes())
        # A damaged byte in free space would be no fault, so the damage is aimed at a waiting batch.
        with closing(sqlite3.connect(path)) as spool:
            [[body]] = spool.execute("SELECT body FROM batches ORDER BY sequence DESC LIMIT 1")
        place = content.find(body[:64])
        page = random.choice([0, PAGE_BYTES, place - place % PAGE_BYTES])
        match random.choice(["bit", "page", "zeros", "end"]):
            case "bit":
                content[place + random.randrange(-20, 64)] ^= 1 << random.randrange(8)
            case "page":
                content[page : page + PAGE_BYTES] = random.randbytes(PAGE_BYTES)
            case "zeros":
                content[page : page + PAGE_BYTES] = bytes(PAGE_BYTES)
            case "end":
                del content[place:]
        path.write_bytes(content)
        logged = unit.agent.log.stat().st_size
        unit.restart()
    return b"is damaged" in unit.agent.log.read_bytes()[logged:]


def delete_spool(unit, random, rows):
    with _out_of_coverage(unit, random, rows):
        _kill_with_data_at_risk(unit)
        (unit.data_dir / FILE_NAME).unlink()
        unit.restart()
    return True


def replace_folder(unit, random, rows):
    with _out_of_coverage(unit, random, rows):
        _kill_with_data_at_risk(unit)
        shutil.rmtree(unit.data_dir)
        unit.restart()
    return True


def restore_copy(unit, random, rows):
    """The copy is a batch or two behind the depot, and goes on recording before it has a link."""
    copy = unit.depot.folder / "copy"
    unit.record()
    unit.agent.kill()
    shutil.copytree(unit.data_dir, copy, ignore=shutil.ignore_patterns("*.sock"))
    unit.restart()
    unit.get_data_flowing()
    with _out_of_coverage(unit, random, rows):
        _kill_with_data_at_risk(unit)
        shutil.rmtree(unit.data_dir)
        shutil.move(copy, unit.data_dir)
        unit.restart()
        unit.record(6 * unit.batch_rows)
    return True


# The weights keep the costly faults, which start a process or stop the whole depot, to about a third.
KINDS = (
    Kind("kill the agent", 90, kill_agent),
    Kind("cut the power on board", 30, cut_power, POWER),
    Kind("kill the server", 30, partial(kill, "server"), of_depot=True),
    Kind("kill Mosquitto", 40, partial(kill, "mosquitto"), of_depot=True, external=True),
    Kind("kill InfluxDB", 30, partial(kill, "influx"), of_depot=True, external=True),
    Kind("cut the link", 130, cut),
    Kind("cut the collector's link", 30, cut_collector, of_depot=True, external=True),
    Kind("stall the link", 60, stall),
    Kind("half-close the link", 90, half_close),
    Kind("silence one direction", 20, partial(half_close, silently=True)),
    Kind("drop a message", 70, drop),
    Kind("duplicate messages", 130, duplicate),
    Kind("reorder messages", 120, reorder),
    Kind("jump the clock", 80, jump_clock),
    Kind("fill the agent's disk", 20, fill_disk),
    Kind("kill the agent on a full disk", 6, partial(fill_disk, then_kill=True), SPOOL),
    Kind("fill the depot's disk", 10, fill_depot_disk, of_depot=True),
    Kind("damage the spool", 30, damage_spool, SPOOL),
    Kind("delete the spool", 8, delete_spool, SPOOL),
    Kind("replace the agent's folder", 8, replace_folder, SPOOL),
    Kind("restore an old copy of it", 8, restore_copy, SPOOL),
)
