"""Expression text to graph nodes. The syntax tree is only read: what is not listed here is refused."""

import ast
import inspect
import re
from collections.abc import Mapping
from functools import lru_cache, reduce

import numpy as np
from numpy.typing import NDArray

from locowatch.diagnostics.functions import FUNCTIONS, Value, condition, divide, fixed, number
from locowatch.diagnostics.graph import Condition, ExpressionError, Graph, Mask, Members, Node, index_of
from locowatch.diagnostics.readings import SignalTable
from locowatch.diagnostics.schema import EACH_SENSOR
from locowatch.model.base import suggestion
from locowatch.model.batch import Values
from locowatch.model.signals import Catalogue

MAX_DEPTH = 60
# In a rule for each sensor, the signal that is being judged.
READING = "reading"
RESERVED_WORDS = frozenset({READING, "unknown", "true", "false", "n", "label", "unit", "note"})

_NUMBERED = re.compile(r"([a-z_]+)([1-9]\d?)(_.+)")
_ARITHMETIC = {ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: divide}
# Each with its opposite. Both are false for an unknown value.
_COMPARISONS = {
    ast.Lt: (np.less, np.greater_equal),
    ast.LtE: (np.less_equal, np.greater),
    ast.Gt: (np.greater, np.less_equal),
    ast.GtE: (np.greater_equal, np.less),
}


class DefinitionError(ExpressionError):
    """The fault lies in a limit or a term, and not in the expression that uses it."""

    def __init__(self, name: str, problem: str) -> None:
        super().__init__(problem)
        self.name = name


class Vocabulary:
    """The signals of one class. Numbered ones also form families: motor_current_a is every motor's."""

    def __init__(self, catalogue: Catalogue, motors: int) -> None:
        numbered = [match for name in catalogue if (match := _NUMBERED.fullmatch(name))]
        sizes: dict[str, int] = {}
        for match in numbered:
            sizes[match[1]] = max(sizes.get(match[1], 0), int(match[2]))
        self.kinds = {kind: Members(kind, size) for kind, size in sizes.items()}
        if "motor" in sizes:
            # Each motor drives the axle of its number, so a rule may compare the two.
            self.kinds["motor"] = self.kinds["axle"] = Members("motor", motors or sizes["motor"])
        self.families: dict[str, tuple[Members, tuple[str, ...]]] = {}
        for kind, _, tail in (match.groups() for match in numbered):
            members = self.kinds[kind]
            self.families[kind + tail] = members, tuple(f"{kind}{n + 1}{tail}" for n in range(members.size))
        in_families = (name for _, names in self.families.values() for name in names)
        self.table = SignalTable(tuple(dict.fromkeys((*catalogue, *in_families))), catalogue)


class Compiler:
    def __init__(
        self, vocabulary: Vocabulary, constants: Mapping[str, float], definitions: Mapping[str, str]
    ) -> None:
        """`constants` are class figures and overridden limits; `definitions` are terms and default limits."""
        self.vocabulary = vocabulary
        self._graph = Graph()
        self._constants = constants
        self._definitions = definitions
        self._defined: dict[str, Value] = {}
        self._open: list[str] = []
        self._sensors: tuple[str, ...] = ()
        self._own: Mapping[str, Value] = {}

    def compile(
        self, text: str, sensors: tuple[str, ...] = (), own: Mapping[str, Value] | None = None
    ) -> Value:
        """`own` are the names that only this rule knows."""
        self._sensors, self._own = sensors, own or {}
        return self._build(_parse(text), 0)

    def per_sensor(self, count: int, parts: Mapping[int, tuple[Value, int]]) -> Value:
        """Unknown for a sensor that has no part."""
        members = Members(EACH_SENSOR, count)
        if not any(isinstance(value, Condition) for value, _ in parts.values()):
            numbers = {member: (number(value), index) for member, (value, index) in parts.items()}
            return self._graph.stack(members, numbers, np.nan)
        sides = (
            {member: (condition(value)[side], index) for member, (value, index) in parts.items()}
            for side in (0, 1)
        )
        return Condition(*(self._graph.stack(members, side, False) for side in sides))

    def _build(self, tree: ast.expr, depth: int) -> Value:
        if depth > MAX_DEPTH:
            raise ExpressionError(f"nested more than {MAX_DEPTH} levels deep; simplify it")
        graph = self._graph

        def build(child: ast.expr) -> Value:
            return self._build(child, depth + 1)

        match tree:
            case ast.Constant(value=bool(value)):
                return graph.truth(value)
            case ast.Constant(value=int(value) | float(value)) if abs(value) < 1e18:
                return graph.constant(value)
            case ast.Name(id=name):
                return self._name(name, depth)
            case ast.UnaryOp(op=ast.USub()):
                return graph.apply(np.negative, number(build(tree.operand)))
            case ast.UnaryOp(op=ast.Not()):
                return condition(build(tree.operand)).negated()
            case ast.BinOp() if type(tree.op) in _ARITHMETIC:
                left, right = number(build(tree.left)), number(build(tree.right))
                if isinstance(tree.op, ast.Div) and right.constant:
                    return graph.apply(np.divide, left, right)
                return graph.apply(_ARITHMETIC[type(tree.op)], left, right)  # type: ignore[arg-type]
            case ast.BoolOp(op=ast.And()):
                return reduce(self._and, (condition(build(each)) for each in tree.values))
            case ast.BoolOp(op=ast.Or()):
                return reduce(self._and, (condition(build(each)).negated() for each in tree.values)).negated()
            case ast.Compare() if all(type(op) in (*_COMPARISONS, ast.Eq, ast.NotEq) for op in tree.ops):
                sides = [number(build(each)) for each in (tree.left, *tree.comparators)]
                return reduce(self._and, map(self._compare, map(type, tree.ops), sides, sides[1:]))
            case ast.IfExp():
                yes, no = condition(build(tree.test))
                return graph.choose(yes, number(build(tree.body)), no, number(build(tree.orelse)))
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                return self._call(name, [build(each) for each in tree.args])
        raise ExpressionError(
            f"{ast.unparse(tree)[:60]!r} is not allowed; use numbers, names, + - * /, comparisons, "
            "and, or, not, 'a if c else b' and the listed functions"
        )

    def _and(self, left: Condition, right: Condition) -> Condition:
        return Condition(self._graph.both(left.yes, right.yes), self._graph.either(left.no, right.no))

    def _compare(self, op: type[ast.cmpop], left: Node, right: Node) -> Condition:
        if op in _COMPARISONS:
            return Condition(*(self._graph.apply(each, left, right) for each in _COMPARISONS[op]))
        equal = Condition(self._graph.apply(np.equal, left, right), self._graph.apply(_differs, left, right))
        return equal if op is ast.Eq else equal.negated()

    def _call(self, name: str, args: list[Value]) -> Value:
        if name == "refused":
            return self._refused(args)
        if name not in FUNCTIONS:
            raise ExpressionError(f"unknown function {name!r}; {suggestion(name, [*FUNCTIONS, 'refused'])}")
        try:
            inspect.signature(FUNCTIONS[name]).bind(self._graph, *args)
        except TypeError:
            raise ExpressionError(f"{name}() cannot take {len(args)} argument(s)") from None
        return FUNCTIONS[name](self._graph, *args)

    def _refused(self, args: list[Value]) -> Condition:
        if len(args) != 1 or not (reading := number(args[0])).signals:
            raise ExpressionError("refused() takes the name of one signal")
        index = self._index(reading.signals, reading.members)
        yes = self._graph.node("refused", lambda frame: frame.rows.refused[index], (reading,))
        return Condition(yes, self._graph.apply(np.isfinite, reading))

    def _name(self, name: str, depth: int) -> Value:
        vocabulary = self.vocabulary
        if name in ("true", "false"):
            return self._graph.truth(name == "true")
        if name == "unknown":
            return self._graph.constant(np.nan)
        if name == READING:
            if not self._sensors or self._open:
                raise ExpressionError(f"{READING!r} may stand only in a rule with 'each: {EACH_SENSOR}'")
            return self._reading(self._sensors, Members(EACH_SENSOR, len(self._sensors)))
        if name in self._own and not self._open:
            return self._own[name]
        if name in self._constants:
            return self._graph.constant(self._constants[name])
        if name in self._definitions:
            return self._definition(name, depth)
        if name in vocabulary.table.row_of:
            return self._reading((name,), None)
        if name in vocabulary.families:
            members, signals = vocabulary.families[name]
            return self._reading(signals, members)
        names = [*self._constants, *self._definitions, *vocabulary.table.names, *vocabulary.families]
        raise ExpressionError(f"unknown name {name!r}; {suggestion(name, names)}")

    def _definition(self, name: str, depth: int) -> Value:
        if name in self._open:
            raise DefinitionError(name, f"is defined by itself: {' -> '.join([*self._open, name])}")
        if name not in self._defined:
            self._open.append(name)
            try:
                self._defined[name] = self._build(_parse(self._definitions[name]), depth + 1)
            except DefinitionError:
                raise
            except ExpressionError as error:
                raise DefinitionError(name, str(error)) from None
            finally:
                self._open.pop()
        return self._defined[name]

    def limit(self, name: str) -> float:
        return fixed(self._name(name, 0))

    def _reading(self, signals: tuple[str, ...], members: Members | None) -> Node:
        index = self._index(signals, members)
        label = f"read {members and members.kind} {signals}"
        return self._graph.node(
            label, lambda frame: frame.rows.values[index], members=members, signals=signals
        )

    def _index(self, signals: tuple[str, ...], members: Members | None) -> int | slice | NDArray[np.intp]:
        rows = [self.vocabulary.table.row_of[name] for name in signals]
        return index_of(rows) if members else rows[0]


def names_in(text: str) -> set[str]:
    return {tree.id for tree in ast.walk(_parse(text)) if isinstance(tree, ast.Name)}


def _differs(left: Values, right: Values) -> Mask:
    return (left < right) | (left > right)


@lru_cache(maxsize=4096)
def _parse(text: str) -> ast.expr:
    try:
        tree = ast.parse(" ".join(text.split()), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        problem = error.msg if isinstance(error, SyntaxError) else "too involved"
        raise ExpressionError(
            f"not a valid expression ({problem}); write it like 'oil_temp_c > 110'"
        ) from None
    level: list[ast.AST] = [tree]
    for _ in range(MAX_DEPTH):
        level = [child for each in level for child in ast.iter_child_nodes(each)]
    if level:
        raise ExpressionError(f"nested more than {MAX_DEPTH} levels deep; simplify it")
    return tree
