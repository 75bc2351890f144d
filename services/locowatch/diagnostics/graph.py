"""Compiled expressions: a graph of array operations in which equal subexpressions are one node.

A value is a number, one value per row, or one value per member (a motor, say) and row. NaN is unknown.
"""

import hashlib
from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from locowatch.diagnostics.readings import Rows
from locowatch.model.batch import Values

Mask = NDArray[np.bool_]
Compute = Callable[["Frame"], Any]


def some(mask: Any) -> bool:
    """As `mask.any()`, which on a live batch takes ten times as long."""
    return 1 in mask.tobytes()


def every(mask: Any) -> bool:
    return 0 not in mask.tobytes()


class ExpressionError(ValueError):
    """The message says what is wrong; the caller adds where."""


class Members(NamedTuple):
    """The things that one rule judges side by side."""

    kind: str
    size: int


@dataclass(frozen=True, slots=True, eq=False)
class Node:
    key: str
    """A digest of the whole subexpression, which names its memory in a snapshot."""
    compute: Compute
    args: tuple["Node", ...] = ()
    members: Members | None = None
    constant: Any = None
    signals: tuple[str, ...] = ()
    """Set where the node is a reading: one signal, or one for each member."""
    needs: Callable[[Iterable[bool]], bool] = all
    """How many of its arguments must be available for it to be."""
    remembers: bool = False


class Condition(NamedTuple):
    """Three-valued logic as two masks: where neither holds, the answer is unknown."""

    yes: Node
    no: Node

    def negated(self) -> "Condition":
        return Condition(self.no, self.yes)


class Frame(dict[Node, Any]):
    """The values of nodes over some rows, each computed when first asked for."""

    __slots__ = ("memory", "rows")

    def __init__(self, rows: Rows, memory: dict[str, Values]) -> None:
        self.rows = rows
        self.memory = memory

    def __missing__(self, node: Node) -> Any:
        value = self[node] = node.compute(self)
        return value

    def spread(self, node: Node, count: int) -> NDArray[Any]:
        """The node's value for each of `count` members and each row."""
        value = self[node]
        shape = (count, len(self.rows.time_ms))
        if value.shape == shape:
            return value  # type: ignore[no-any-return]
        if count == 1 and value.shape == shape[1:]:
            return value[None]  # type: ignore[no-any-return]
        spread = np.empty(shape, value.dtype)
        spread[:] = value
        return spread


class Graph:
    """Makes nodes, shares equal ones and folds constants."""

    def __init__(self) -> None:
        self._nodes: dict[str, Node] = {}

    def node(self, label: str, compute: Compute, args: tuple[Node, ...] = (), **traits: Any) -> Node:
        text = " ".join((label, *(arg.key for arg in args)))
        key = hashlib.sha256(text.encode()).hexdigest()[:12]
        if key not in self._nodes:
            if "members" not in traits:
                traits["members"] = common_members(args)
            self._nodes[key] = Node(key, compute, args, **traits)
        return self._nodes[key]

    def constant(self, value: float | bool) -> Node:
        scalar = np.bool_(value) if isinstance(value, bool | np.bool_) else np.float64(value)
        # NumPy would turn a scalar into an array at every use.
        array = np.asarray(scalar)
        return self.node(repr(scalar.item()), lambda _: array, constant=scalar)

    def truth(self, value: bool) -> Condition:
        return Condition(self.constant(value), self.constant(not value))

    def apply(self, function: Callable[..., Any], *args: Node, **traits: Any) -> Node:
        """A function without memory, known by its name."""
        if all(arg.constant is not None for arg in args):
            with np.errstate(all="ignore"):
                return self.constant(np.asarray(function(*(arg.constant for arg in args))).item())
        return self.node(function.__name__, _call(function, args), args, **traits)

    def both(self, left: Node, right: Node) -> Node:
        if left.constant is not None:
            return right if left.constant else left
        if right.constant is not None:
            return left if right.constant else right

        def compute(frame: Frame) -> Any:
            # Most faults are absent most of the time, so the right side is seldom computed.
            first = frame[left]
            if 1 not in (cells := first.tobytes()):
                return first
            return first & frame[right] if 0 in cells else frame[right]

        return self.node("and", compute, (left, right))

    def either(self, left: Node, right: Node) -> Node:
        if left.constant is not None:
            return left if left.constant else right
        if right.constant is not None:
            return right if right.constant else left

        def compute(frame: Frame) -> Any:
            first = frame[left]
            if 0 not in (cells := first.tobytes()):
                return first
            return first | frame[right] if 1 in cells else frame[right]

        return self.node("or", compute, (left, right), needs=any)

    def choose(self, yes: Node, then: Node, no: Node, otherwise: Node) -> Node:
        """Unknown where neither mask holds."""
        if yes.constant is not None and no.constant is not None:
            return then if yes.constant else otherwise if no.constant else self.constant(np.nan)
        only_then = otherwise.constant is not None and np.isnan(otherwise.constant)

        def compute(frame: Frame) -> Any:
            if every(mask := frame[yes]):
                return frame[then]
            if only_then or every(frame[no]):
                rest = frame[otherwise]
            else:
                rest = np.where(frame[no], frame[otherwise], np.nan)
            return np.where(mask, frame[then], rest) if some(mask) else rest

        return self.node("if", compute, (yes, then, no, otherwise), needs=_either_branch)

    def stack(self, members: Members, parts: Mapping[int, tuple[Node, int]], rest: float | bool) -> Node:
        """A value per member, each from a node of its own (and that node's member); `rest` for the others."""
        fixed = np.full((members.size, 1), rest)
        sources: dict[Node, dict[int, int]] = {}
        for member, (node, index) in parts.items():
            if node.constant is None:
                sources.setdefault(node, {})[member] = index
            else:
                fixed[member] = node.constant
        # A family, such as the motors' currents, is copied in one piece.
        varying = [(node, index_of([*each]), index_of([*each.values()])) for node, each in sources.items()]

        def compute(frame: Frame) -> Any:
            if not varying:
                return fixed
            stacked = fixed.repeat(len(frame.rows.time_ms), axis=1)
            for node, targets, indices in varying:
                value = frame[node]
                stacked[targets] = value[indices] if value.ndim == 2 else value
            return stacked

        label = f"stack {members} {rest} {[(member, index) for member, (_, index) in parts.items()]}"
        args = tuple(node for node, _ in parts.values())
        return self.node(label, compute, args, members=members, needs=any)

    def complement(self, mask: Node) -> Node:
        return self.apply(np.logical_not, mask, needs=always)


def index_of(rows: list[int]) -> slice | NDArray[np.intp]:
    """A slice where it can be, which gives a view and costs nothing."""
    return slice(rows[0], rows[-1] + 1) if rows == list(range(rows[0], rows[-1] + 1)) else np.array(rows)


def always(_: Iterable[bool]) -> bool:
    return True


def _either_branch(available: Iterable[bool]) -> bool:
    yes, then, no, otherwise = available
    return (yes and then) or (no and otherwise)


def walk(roots: Iterable[Node]) -> list[Node]:
    """Every node below the roots, once, arguments first."""
    seen: dict[Node, None] = {}

    def visit(node: Node) -> None:
        if node not in seen:
            for arg in node.args:
                visit(arg)
            seen[node] = None

    for root in roots:
        visit(root)
    return list(seen)


def can_hold(mask: Node, signals: Set[str]) -> bool:
    """False if the mask cannot be true on a unit that has only these signals."""
    available: dict[Node, bool] = {}
    for node in walk([mask]):
        if node.signals:
            available[node] = not signals.isdisjoint(node.signals)
        elif isinstance(node.constant, np.bool_):
            available[node] = bool(node.constant)
        elif node.constant is not None:
            available[node] = not np.isnan(node.constant)
        else:
            available[node] = node.needs(available[arg] for arg in node.args)
    return available[mask]


def _call(function: Callable[..., Any], args: tuple[Node, ...]) -> Compute:
    if len(args) == 1:
        (only,) = args
        return lambda frame: function(frame[only])
    if len(args) == 2:
        left, right = args
        if right.constant is not None:
            constant = np.asarray(right.constant)
            return lambda frame: function(frame[left], constant)
        return lambda frame: function(frame[left], frame[right])
    return lambda frame: function(*[frame[arg] for arg in args])


def common_members(args: tuple[Node, ...]) -> Members | None:
    found = {arg.members for arg in args if arg.members}
    if len(found) > 1:
        kinds = " and ".join(sorted(members.kind for members in found))
        raise ExpressionError(f"mixes values per {kinds}; reduce one with highest(), lowest() or mean()")
    return found.pop() if found else None
