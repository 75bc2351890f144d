"""Functions that look back in time. Each remembers a few numbers per member, and no more than it needs."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locowatch.diagnostics.graph import Frame, Graph, Mask, Node
from locowatch.diagnostics.readings import Rows
from locowatch.model.batch import Values

# Takes rows, the argument per member and row, a span in ms, and the memory per slot and member to update.
Step = Callable[[Rows, NDArray[Any], float, Values], NDArray[Any]]


def spell_starts(rows: Rows, mask: Mask, carried_ms: Values) -> Values:
    """When the unbroken spell that each true cell belongs to began; NaN in false cells.

    `carried_ms` gives, per member, the start of the spell that reached the row before these, or NaN.
    """
    begins = np.empty(mask.shape, dtype=bool)
    begins[:, 0] = np.isnan(carried_ms)
    begins[:, 1:] = ~mask[:, :-1]
    begins |= rows.after_gap
    starts = np.fmax.accumulate(np.where(begins, rows.time_ms, carried_ms[:, None]), axis=1)
    return np.where(mask, starts, np.nan)


def lasted(rows: Rows, mask: Mask, span_ms: float, memory: Values) -> Mask:
    age_ms = rows.time_ms - spell_starts(rows, mask, memory[0])
    memory[0] = rows.time_ms[-1] - np.minimum(age_ms[:, -1], span_ms)
    return age_ms >= span_ms


def within(rows: Rows, mask: Mask, span_ms: float, memory: Values) -> Mask:
    last_ms = np.fmax.accumulate(np.where(mask, rows.time_ms, memory[0][:, None]), axis=1)
    recent: Mask = rows.time_ms - last_ms <= span_ms
    memory[0] = np.where(recent[:, -1], last_ms[:, -1], np.nan)
    return recent


def step(rows: Rows, values: Values, _: float, memory: Values) -> Values:
    """The change since the row before."""
    changes = values - np.hstack([memory[0][:, None], values[:, :-1]])
    changes[:, rows.after_gap] = np.nan
    memory[0] = values[:, -1]
    return changes


def rate(rows: Rows, values: Values, span_ms: float, memory: Values) -> Values:
    """Change per minute since the first row of the previous period of a fixed grid.

    The grid makes the result independent of batching, and two anchors are all the history that it needs.
    """
    time_ms = rows.time_ms
    # Slots: time and value of the anchor before the last, then of the last. NaN times mark a gap.
    period = time_ms // span_ms
    opens = rows.after_gap | (period != np.append(memory[2, 0] // span_ms, period[:-1]))
    anchor_ms = np.append(memory[0::2, 0], time_ms[opens])
    anchors = np.hstack([memory[1::2].T, values[:, opens]])
    earlier_ms = anchor_ms[:-1].copy()
    earlier_ms[1:][rows.after_gap[opens]] = np.nan
    earlier = np.where(np.isnan(earlier_ms), np.nan, anchors[:, :-1])
    memory[0], memory[1], memory[2], memory[3] = earlier_ms[-1], earlier[:, -1], anchor_ms[-1], anchors[:, -1]
    index = np.cumsum(opens)
    elapsed_ms = time_ms - earlier_ms[index]
    return np.where(elapsed_ms >= span_ms, (values - earlier[:, index]) * 60_000 / elapsed_ms, np.nan)


def remembering(graph: Graph, function: Step, arg: Node, span_s: float = 0) -> Node:
    count = arg.members.size if arg.members else 1
    shape = (4 if function is rate else 1, count)
    span_ms = float(round(span_s * 1000))

    def compute(frame: Frame) -> Any:
        memory = frame.memory.get(node.key)
        if memory is None or memory.shape != shape:
            memory = frame.memory[node.key] = np.full(shape, np.nan)
        result = function(frame.rows, frame.spread(arg, count), span_ms, memory)
        return result if arg.members else result[0]

    node = graph.node(f"{function.__name__} {span_ms}", compute, (arg,), remembers=True)
    return node
