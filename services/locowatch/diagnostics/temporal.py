"""Functions that look back in time. Each remembers a few numbers per member, and no more than it needs."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locowatch.diagnostics.graph import Frame, Graph, Mask, Node, common_members, every, some
from locowatch.diagnostics.readings import Rows
from locowatch.model.batch import Values

# Takes rows, each argument per member and row, a span in ms, and the memory per slot and member to update.
Step = Callable[..., NDArray[Any]]

# In rows further apart, noise cannot be told from the course of the signal.
_NOISE_INTERVAL_MS = 15_000
# Arrays, as NumPy would turn a scalar into one at every use.
_TRUE, _FALSE, _UNKNOWN = np.array(True), np.array(False), np.array(np.nan)


def spell_starts(rows: Rows, mask: Mask, carried_ms: Values) -> Values:
    """When the unbroken spell that each true cell belongs to began; NaN in false cells.

    `carried_ms` gives, per member, the start of the spell that reached the row before these, or NaN.
    """
    begins = np.empty(mask.shape, dtype=bool)
    begins[:, 0] = np.isnan(carried_ms)
    begins[:, 1:] = ~mask[:, :-1]
    if not rows.unbroken:
        begins |= rows.after_gap
    starts = np.fmax.accumulate(np.where(begins, rows.time_ms, carried_ms[:, None]), axis=1)
    return np.where(mask, starts, np.nan)


def _last_held_ms(rows: Rows, mask: Mask, carried_ms: Values) -> Values:
    if not some(mask):
        return carried_ms[:, None]
    return np.fmax.accumulate(np.where(mask, rows.time_ms, carried_ms[:, None]), axis=1)


def lasted(rows: Rows, mask: Mask, span_ms: float, memory: Values) -> Mask:
    if not some(mask):
        memory[0] = np.nan
        return mask
    if every(mask) and every(rows.start_ms - memory >= span_ms) and rows.unbroken:
        memory[0] = rows.end_ms - span_ms
        return mask
    age_ms = rows.time_ms - spell_starts(rows, mask, memory[0])
    memory[0] = rows.end_ms - np.minimum(age_ms[:, -1], span_ms)
    return age_ms >= span_ms


def within(rows: Rows, mask: Mask, span_ms: float, memory: Values) -> Mask:
    if every(mask):
        memory[0] = rows.end_ms
        return mask
    if not some(mask) and every(np.isnan(memory)):
        return mask
    last_ms = _last_held_ms(rows, mask, memory[0])
    recent: Mask = rows.time_ms - last_ms <= span_ms
    memory[0] = np.where(recent[:, -1], last_ms[:, -1], np.nan)
    return recent


def ago(rows: Rows, mask: Mask, span_ms: float, memory: Values) -> Values:
    """Seconds since the mask last held, and at most the span."""
    last_ms = _last_held_ms(rows, mask, memory[0])
    age_ms = np.fmin(rows.time_ms - last_ms, span_ms)
    memory[0] = np.where(age_ms[:, -1] < span_ms, last_ms[:, -1], np.nan)
    age_s: Values = age_ms / 1000
    return age_s


def last(rows: Rows, values: Values, mask: Mask, span_ms: float, memory: Values) -> Values:
    """The value in the last row where the mask held, if that lies within the span."""
    # Column 0 stands for what is remembered from before these rows.
    columns = np.maximum.accumulate(mask * np.arange(1, mask.shape[1] + 1), axis=1)
    then_ms = np.where(columns, rows.time_ms[columns - 1], memory[0][:, None])
    columns += np.arange(len(mask))[:, None] * (mask.shape[1] + 1)
    kept: Values = np.concatenate((memory[1][:, None], values), axis=1).take(columns)
    recent = rows.time_ms - then_ms <= span_ms
    kept[~recent] = np.nan
    memory[0], memory[1] = np.where(recent[:, -1], then_ms[:, -1], np.nan), kept[:, -1]
    return kept


def swing(rows: Rows, values: Values, during: Mask, _: float, memory: Values) -> Values:
    """The lesser of the greatest rise and the greatest fall in the present spell of the mask."""
    result = np.full(values.shape, np.nan)
    during = during & (values == values)
    members = during.any(axis=1).nonzero()[0]
    # Slots: the highest value and the highest negated one, then the greatest fall and rise.
    before = memory[:, members].reshape(2, 2, len(members), 1)
    memory[:] = np.nan
    if len(members):
        during, values = during[members], values[members]
        breaks = ~during | rows.after_gap
        spell = breaks.cumsum(axis=1) if some(breaks) else None
        signed = np.where(during, np.array((values, -values)), -np.inf)
        peaks = _highest_yet(signed, spell, before[0])
        moves = _highest_yet(np.where(during, peaks - signed, -np.inf), spell, before[1])
        result[members] = np.where(during, np.minimum(moves[0], moves[1]), np.nan)
        memory[:, members] = np.where(during[:, -1], np.concatenate((peaks[..., -1], moves[..., -1])), np.nan)
    return result


def _highest_yet(values: Values, spell: NDArray[np.intp] | None, before: Values) -> Values:
    """The running maximum in each numbered spell. Spell 0 goes on from `before`; None is that spell alone."""
    if spell is None:
        return np.fmax(np.maximum.accumulate(values, axis=-1), before)
    # Complex numbers are ordered by their real part first, so a new spell starts afresh.
    keyed = np.empty(values.shape, dtype=complex)
    keyed.real, keyed.imag = spell, np.where(spell == 0, np.fmax(values, before), values)
    return np.maximum.accumulate(keyed, axis=-1).imag


def zigzag(rows: Rows, steps: Values, _: float, memory: Values) -> Mask:
    """Where the steps have turned back twice running, the second time by another amount.

    Noise does so all the time. A smooth course does not, even at its peaks, nor does a coarse reading that
    wavers by one digit.
    """
    steps = np.concatenate((memory.T, steps), axis=1)
    memory[:] = steps[:, -2:].T
    turns = steps[:, 1:] * steps[:, :-1] < 0
    uneven: Mask = np.abs(steps[:, 2:] + steps[:, 1:-1]) > 1e-7
    return turns[:, 1:] & turns[:, :-1] & uneven & (rows.interval_ms <= _NOISE_INTERVAL_MS)


def step(rows: Rows, values: Values, _: float, memory: Values) -> Values:
    """The change since the row before."""
    changes: Values = values - np.concatenate((memory.T, values[:, :-1]), axis=1)
    if not rows.unbroken:
        changes[:, rows.after_gap] = np.nan
    memory[0] = values[:, -1]
    return changes


def rate(rows: Rows, values: Values, span_ms: float, memory: Values) -> Values:
    """Change per minute since the first row of the previous period of a fixed grid.

    The grid makes the result independent of batching, and two anchors are all the history that it needs.
    """
    time_ms = rows.time_ms
    # Slots: time and value of the anchor before the last, then of the last. NaN times mark a gap.
    if rows.end_ms // span_ms == memory.item(2, 0) // span_ms and rows.unbroken:
        return _per_minute(values - memory[1][:, None], time_ms - memory[0, 0], span_ms)
    period = time_ms // span_ms
    opens = rows.after_gap | (period != np.concatenate((memory[2, :1] // span_ms, period[:-1])))
    anchor_ms = np.concatenate((memory[0::2, 0], time_ms[opens]))
    anchors = np.concatenate((memory[1::2].T, values.compress(opens, axis=1)), axis=1)
    earlier_ms = anchor_ms[:-1].copy()
    if not rows.unbroken:
        earlier_ms[1:][rows.after_gap[opens]] = np.nan
    earlier = np.where(np.isnan(earlier_ms), np.nan, anchors[:, :-1])
    memory[0], memory[1], memory[2], memory[3] = earlier_ms[-1], earlier[:, -1], anchor_ms[-1], anchors[:, -1]
    index = opens.cumsum()
    return _per_minute(values - earlier.take(index, axis=1), time_ms - earlier_ms[index], span_ms)


def _per_minute(change: Values, elapsed_ms: Values, span_ms: float) -> Values:
    return np.where(elapsed_ms >= span_ms, change * 60_000 / elapsed_ms, np.nan)


# A live batch mostly finds a condition true or false throughout, and then a few numbers settle the result.
# Each of these serves a value without members, and gives None where the full function is needed.
def _steady_lasted(frame: Frame, span_ms: float, memory: Values, mask: Node) -> Any:
    rows, cells = frame.rows, frame[mask].tobytes()
    if 1 not in cells:
        memory[0, 0] = np.nan
        return _FALSE
    if 0 not in cells and rows.unbroken:
        if rows.start_ms - memory.item(0) >= span_ms:
            memory[0, 0] = rows.end_ms - span_ms
            return _TRUE
        if rows.end_ms - memory.item(0) < span_ms:
            return _FALSE
    return None


def _steady_within(frame: Frame, span_ms: float, memory: Values, mask: Node) -> Any:
    rows, cells = frame.rows, frame[mask].tobytes()
    if 0 not in cells:
        memory[0, 0] = rows.end_ms
        return _TRUE
    if 1 not in cells:
        if rows.end_ms - memory.item(0) <= span_ms:
            return _TRUE
        if memory.item(0) != memory.item(0):
            return _FALSE
    return None


def _steady_ago(frame: Frame, span_ms: float, memory: Values, mask: Node) -> Any:
    if not some(frame[mask]):
        if frame.rows.end_ms - memory.item(0) < span_ms:
            return (frame.rows.time_ms - memory[0]) / 1000
        if memory.item(0) != memory.item(0):
            return np.array(span_ms / 1000)
    return None


def _steady_last(frame: Frame, span_ms: float, memory: Values, _: Node, mask: Node) -> Any:
    if not some(frame[mask]) and not frame.rows.end_ms - memory.item(0) > span_ms:
        return memory[1, 0]
    return None


def _steady_swing(frame: Frame, _: float, memory: Values, value: Node, during: Node) -> Any:
    if every(frame[during]) and frame.rows.unbroken:
        values = frame[value]
        high, low = float(np.maximum.reduce(values, None)), float(np.minimum.reduce(values, None))
        peak, negated_trough, fall, rise = memory[:, 0].tolist()
        peak, negated_trough = max(peak, high), max(negated_trough, -low)
        if peak - low <= fall and negated_trough + high <= rise:
            memory[0, 0], memory[1, 0] = peak, negated_trough
            return np.array(min(fall, rise))
    return None


_STEADY: dict[Step, Callable[..., Any]] = {
    lasted: _steady_lasted,
    within: _steady_within,
    ago: _steady_ago,
    last: _steady_last,
    swing: _steady_swing,
}
_SLOTS: dict[Step, int] = {rate: 4, swing: 4, last: 2, zigzag: 2}


def remembering(graph: Graph, function: Step, *args: Node, span_s: float = 0) -> Node:
    members = common_members(args)
    count = members.size if members else 1
    shape = (_SLOTS.get(function, 1), count)
    span_ms = float(round(span_s * 1000))
    steady = None if members else _STEADY.get(function)

    def compute(frame: Frame) -> Any:
        memory = frame.memory.get(node.key)
        if memory is None or memory.shape != shape:
            memory = frame.memory[node.key] = np.full(shape, np.nan)
        # With no spell open, even the value need not be computed.
        if function is swing and not some(frame[args[1]]):
            memory.fill(np.nan)
            return _UNKNOWN
        if steady and (result := steady(frame, span_ms, memory, *args)) is not None:
            return result
        result = function(frame.rows, *[frame.spread(arg, count) for arg in args], span_ms, memory)
        return result if members else result[0]

    node = graph.node(f"{function.__name__} {span_ms}", compute, args, remembers=True)
    return node
