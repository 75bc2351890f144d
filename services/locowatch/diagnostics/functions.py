"""The functions that an expression may call."""

from collections.abc import Callable
from functools import cache, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locowatch.diagnostics import temporal
from locowatch.diagnostics.graph import Condition, ExpressionError, Frame, Graph, Node, every, some
from locowatch.model.batch import Values
from locowatch.model.times import DAY_MS, SECOND_MS

Value = Node | Condition


def number(value: Value) -> Node:
    if isinstance(value, Condition):
        raise ExpressionError("a number is needed where a condition stands")
    return value


def condition(value: Value) -> Condition:
    if not isinstance(value, Condition):
        raise ExpressionError("a condition is needed where a number stands; compare it, as in 'x > 0'")
    return value


def fixed(value: Value) -> float:
    """NaN if it rests on a figure that the class lacks."""
    if (constant := number(value).constant) is None:
        raise ExpressionError("only numbers, limits and class figures may stand here, and no signals")
    return float(constant)


def seconds(value: Value) -> float:
    span_s = fixed(value)
    if not 0 <= span_s * SECOND_MS <= DAY_MS:
        raise ExpressionError(f"a time must be between 0 and 86400 s, not {span_s:g}")
    return span_s


def divide(left: Values, right: Values) -> Values:
    return np.where(right == 0, np.nan, left / right)


def _fallback(graph: Graph, left: Node, right: Node) -> Node:
    def compute(frame: Frame) -> Any:
        absent = np.isnan(value := frame[left])
        return np.where(absent, frame[right], value) if some(absent) else value

    return graph.node("first", compute, (left, right), needs=any)


def _first(graph: Graph, value: Value, other: Value, *more: Value) -> Value:
    if more:
        other = _first(graph, other, *more)
    if isinstance(value, Condition):
        yes, no = condition(other)
        # With true or false to fall back on, one side decides and the other need not be computed.
        if no.constant:
            return Condition(value.yes, graph.complement(value.yes))
        if yes.constant:
            return Condition(graph.complement(value.no), value.no)
        return Condition(
            graph.either(value.yes, graph.both(graph.complement(value.no), yes)),
            graph.either(value.no, graph.both(graph.complement(value.yes), no)),
        )
    if value.constant is not None:
        return number(other) if np.isnan(value.constant) else value
    return _fallback(graph, value, number(other))


def _known(graph: Graph, value: Value) -> Condition:
    yes = graph.either(*value) if isinstance(value, Condition) else graph.apply(np.isfinite, value)
    return Condition(yes, graph.complement(yes))


def _curve(graph: Graph, value: Value, x1: Value, y1: Value, x2: Value, y2: Value, *more: Value) -> Node:
    points = [fixed(each) for each in (x1, y1, x2, y2, *more)]
    if len(points) % 2:
        raise ExpressionError("curve() takes a value and then pairs: curve(x, x1, y1, x2, y2)")
    if np.isnan(points).any():
        return graph.constant(np.nan)
    xs, ys = np.array(points[0::2]), np.array(points[1::2])
    if (np.diff(xs) <= 0).any():
        raise ExpressionError(f"the points of curve() must rise, but lie at {xs.tolist()}")
    x = number(value)
    if x.constant is not None:
        return graph.constant(np.interp(x.constant, xs, ys))
    return graph.node(f"curve {points}", lambda frame: np.interp(frame[x], xs, ys), (x,))


# These reduce the first axis. A total is unknown if any member is; the others skip unknown members.
def _total(values: Values) -> Values:
    # Accumulating adds in one order whatever the shape; a sum may not, and batching would show.
    total: Values = np.add.accumulate(values)[-1]
    return total


def _mean(values: Values) -> Values:
    known = values == values
    if every(known):
        return _total(values) / len(values)
    mean: Values = _total(np.where(known, values, 0.0)) / known.sum(axis=0)
    return mean


def _median(values: Values) -> Values:
    ordered = np.sort(values.reshape(len(values), -1), axis=0)
    known = len(ordered) - np.isnan(ordered).sum(axis=0)
    columns = np.arange(ordered.shape[1])
    middle: Values = (ordered[(known - 1) // 2, columns] + ordered[known // 2, columns]) / 2
    return middle.reshape(values.shape[1:])


def _count(mask: Any) -> Any:
    return mask.sum(axis=0, dtype=np.float64)


@cache
def _peers(size: int) -> NDArray[np.intp]:
    return np.array([[peer for peer in range(size) if peer != member] for member in range(size)]).T


def _others_mean(values: Values) -> Values:
    return _mean(values[_peers(len(values))])


def _others_median(values: Values) -> Values:
    absent = np.isnan(values)
    if some(absent):
        return values if every(absent) else _median(values[_peers(len(values))])
    # One sort serves all members: leaving one out moves those above it down by a place.
    ordered = np.sort(values, axis=0)
    low, high = (len(values) - 2) // 2, (len(values) - 1) // 2
    middle: Values = np.where(values <= ordered[low], ordered[low + 1], ordered[low])
    if high != low:
        middle = (middle + np.where(values <= ordered[high], ordered[high + 1], ordered[high])) / 2
    return middle


def _across(graph: Graph, name: str, function: Callable[[Any], Any], arg: Node, others: bool = False) -> Node:
    if not arg.members:
        raise ExpressionError(f"{name}() needs a value per member, such as motor_current_a")
    size = arg.members.size
    if others and size < 2:
        return graph.apply(np.add, arg, graph.constant(np.nan))
    members = arg.members if others else None
    return graph.node(name, lambda frame: function(frame.spread(arg, size)), (arg,), members=members)


def _reducer(name: str, function: Callable[[Any], Any], others: bool = False) -> Callable[..., Value]:
    return lambda graph, value: _across(graph, name, function, number(value), others)


def _pairwise(function: np.ufunc) -> Callable[..., Value]:
    def build(graph: Graph, first: Value, second: Value, *more: Value) -> Node:
        return reduce(lambda a, b: graph.apply(function, a, b), map(number, (first, second, *more)))

    return build


def _lasted(graph: Graph, value: Value, span: Value) -> Condition:
    held = condition(value)
    yes = temporal.remembering(graph, temporal.lasted, held.yes, span_s=seconds(span))
    return Condition(yes, graph.both(graph.either(*held), graph.complement(yes)))


def _within(graph: Graph, value: Value, span: Value) -> Condition:
    yes = temporal.remembering(graph, temporal.within, condition(value).yes, span_s=seconds(span))
    return Condition(yes, graph.complement(yes))


def _ago(graph: Graph, value: Value, span: Value) -> Node:
    return temporal.remembering(graph, temporal.ago, condition(value).yes, span_s=seconds(span))


def _last(graph: Graph, value: Value, when: Value, span: Value) -> Node:
    return temporal.remembering(
        graph, temporal.last, number(value), condition(when).yes, span_s=seconds(span)
    )


def _swing(graph: Graph, value: Value, during: Value) -> Node:
    return temporal.remembering(graph, temporal.swing, number(value), condition(during).yes)


def _step(graph: Graph, value: Value) -> Node:
    return temporal.remembering(graph, temporal.step, number(value))


def _zigzag(graph: Graph, value: Value) -> Condition:
    yes = temporal.remembering(graph, temporal.zigzag, _step(graph, value))
    return Condition(yes, graph.complement(yes))


def _rate(graph: Graph, value: Value, span: Value) -> Node:
    if seconds(span) < 1:
        raise ExpressionError("rate() needs a time of at least 1 s")
    return temporal.remembering(graph, temporal.rate, number(value), span_s=seconds(span))


FUNCTIONS: dict[str, Callable[..., Value]] = {
    "abs": lambda graph, value: graph.apply(np.absolute, number(value)),
    "round": lambda graph, value: graph.apply(np.rint, number(value)),
    "min": _pairwise(np.minimum),
    "max": _pairwise(np.maximum),
    "curve": _curve,
    "first": _first,
    "known": _known,
    "total": _reducer("total", _total),
    "mean": _reducer("mean", _mean),
    "median": _reducer("median", _median),
    "highest": _reducer("highest", np.fmax.reduce),
    "lowest": _reducer("lowest", np.fmin.reduce),
    "count": lambda graph, value: _across(graph, "count", _count, condition(value).yes),
    "others_mean": _reducer("others_mean", _others_mean, others=True),
    "others_median": _reducer("others_median", _others_median, others=True),
    "lasted": _lasted,
    "within": _within,
    "ago": _ago,
    "last": _last,
    "swing": _swing,
    "step": _step,
    "zigzag": _zigzag,
    "rate": _rate,
}
