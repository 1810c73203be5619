"""Writing one loop of the template, with its slots, as one function. Its search calls on it meanwhile."""

import math
from types import MethodType, SimpleNamespace
from typing import Any, Protocol

import numpy as np

from lsdsl.base import primitives
from lsdsl.base.marks import out_of_line
from lsdsl.base.primitives import Unfit
from lsdsl.base.rng import Random
from lsdsl.compiler.errors import Refusal
from lsdsl.compiler.front.translator import RoutineWriter, Translator
from lsdsl.compiler.front.values import Code, Generator, Known, Record, Scope, Value
from lsdsl.compiler.ir import EXACT, Const, Expr, Line, Op, Ref, Unit, Var, variables_in
from lsdsl.engine.operators import PLACE, Names, Operators
from lsdsl.engine.services import Scale, ScaleKey
from lsdsl.evaluators.moves import Moves
from lsdsl.evaluators.states import MARKED
from lsdsl.fusion.fused_search import Kind, Mention, Point
from lsdsl.fusion.in_place import InPlace
from lsdsl.fusion.on_copies import OnCopies
from lsdsl.fusion.status import IN_LOG
from lsdsl.model.protocol import Function
from lsdsl.plan import Level
from lsdsl.template import Procedure
from lsdsl.toolkit.kinds import NeighborsSlot

_PARAMETERS = "group", "states", "status", "rng", "pricing", "data", "exchange"
# A `Rule` is made once, before its loop runs, so what makes it cannot look at these.
_CHANGING = {"loop", "rng", "best", "evaluations", "seconds", "progress", "evaluate"}


class Context(Protocol):
    operators: Operators
    scales: dict[ScaleKey, Scale]
    translator: Translator
    is_compiled: bool
    has_floats: bool
    has_arrays: bool
    has_positions: bool
    is_traced: bool
    counts_effort: bool

    def written(self, procedure: Procedure, level: Level, in_place: bool) -> "LoopWriter": ...
    def moves_in_place(self, level: Level) -> bool: ...


def _number(value: int) -> Code:
    return Code(Const(value), fixed=True)


def _is_below_exp(draw: float, x: float) -> bool:
    """The Metropolis test. A series settles most rejections, since `exp` costs as much as a move."""
    if draw * x * (x * x) < -6.1:  # its third term alone, which is ready far sooner
        return False
    if x < -1 and draw * (1 - x * (1 - x * (0.5 - x * 0.16))) >= 1:
        return False
    if x > 709:
        raise Unfit
    return draw < math.exp(x)


class LoopWriter(RoutineWriter):
    """`routine` is the result. `earlier` is an attempt that met some neighborhoods too late."""

    def __init__(
        self,
        context: Context,
        procedure: Procedure,
        level: Level,
        in_place: bool,
        earlier: "LoopWriter | None" = None,
    ) -> None:
        super().__init__(procedure.__name__, context.translator, is_apart=True)
        self.is_compiled = context.is_compiled
        self.context, self.key, self.level, self.operators = (
            context,
            (procedure, level, in_place),
            level,
            context.operators,
        )
        self.has_floats, self.has_arrays = context.has_floats, context.has_arrays
        self.reads_sources = any(
            each.iterations.reads_sources or each.generations.reads_sources for each in level.all()
        )
        self.in_place, self.lowers, self.prologue = in_place, list[LoopWriter](), self.flow
        self.names: list[str] = earlier.names if earlier else []
        self._kinds: dict[Moves, Kind] = dict(earlier._kinds) if earlier else {}
        for moves in () if earlier or not in_place else self._foreseen():
            self.kind_of(moves)
        # How many names and kinds there were when the code first went through all of them.
        self._relied_on: dict[str, int] = {}
        self._owners: list[object] = []
        self._sizes: dict[Moves, Record] = {}
        self._tables: dict[Names, Code] = {}
        definition, copy = self.operators.definition, self.operators.evaluator.copy
        self.copy_out_of_line = out_of_line(
            lambda states, target, source, data: copy(states, target, source, data)
        )
        measure = self.operators.measure
        self.measure_out_of_line = out_of_line(lambda state, pricing, data: measure(state, pricing, data))
        self.uses_log = level.height == 1 and bool(definition.workspace and definition.workspace.mark)
        self.mark_place = _number(IN_LOG if self.uses_log else MARKED + level.height - 1)
        # A Python cost may turn slow at any call, so such a loop looks at the clock itself.
        self.watches_clock = not self.is_compiled and not (
            definition.violation is None
            and all(moves.drifts for moves in self.operators.each_of(level.neighbors.names))
        )
        arguments = [Code(Var(name), fixed=True) for name in _PARAMETERS]
        self.search = self.invoke(InPlace if in_place else OnCopies, Known(self), *arguments[1:-1])
        self.write_generator(
            procedure, [self.search, Known(level), self.stored(arguments[0], "group")], _PARAMETERS
        )
        # Each loop is compiled apart, so that algorithms which have it in common share its code.
        self.callee = Unit(self.routine, self.routine) if self.is_compiled else self.routine

    def _foreseen(self) -> list[Moves]:
        """A loop that meets a neighborhood late is written twice, which takes long if it draws from slots."""
        slot, operators = self.level.neighbors, self.operators
        if slot.is_users or "draws" not in slot.mentions or self.level.iterations.reduce.takes_estimates:
            return []
        ways = [slot]
        for way in ways:
            ways += [part for part in way.parts if isinstance(part, NeighborsSlot)]
        sampled = [way.names for way in ways if len(way.names) == 1 and not way.parts]
        return [*map(operators.moves, sampled), *operators.editor.foreseen(slot.mentions)]

    @property
    def has_users_code(self) -> bool:
        return len(self.routine.origins) > 1

    def require_unchanged(self) -> None:
        for known, origin in self.assumptions:
            if (value := known.now()) is not known.value and repr(value) != repr(known.value):
                raise Refusal("something outside it has changed during the run", origin)

    def prime(self, generator: Generator, owner: object) -> None:
        self._owners.append(owner)
        super().prime(generator, owner)
        self._owners.pop()

    def is_proposing(self) -> bool:
        """Whether the code that is being written belongs to GENERATE NEIGHBORS."""
        return any(owner is self.level.neighbors for owner in self._owners)

    def at_yield(self) -> None:
        self.invoke(self.attribute(self.search, "after_step", self.library_scope))

    def string(self, text: str) -> Expr:
        if not self.is_compiled:
            return super().string(text)
        if text not in (*self.operators.problem.neighborhoods, "kick", "deep", PLACE):
            raise Refusal(f"it has the string {text!r}, which names no neighborhood")
        if text not in self.names:
            self.names = [*self.names, text]
        return Const(1 + self.names.index(text))

    def display(self, items: list[Expr], is_users: bool) -> Expr:
        made = super().display(items, is_users)
        is_group = items and not self.in_place and (is_users or len(items) == 1)
        return self.calling(primitives.as_group, made) if is_group else made

    def member(self, owner: Code, name: str, scope: Scope) -> Value:
        if name in ("solution", "changed"):
            return self.invoke(self.attribute(self.search, f"{name}_of", self.library_scope), owner)
        if name == "move" and scope.is_users:
            return self.invoke(self.attribute(self.search, "users_move", self.library_scope), owner)
        if not self.is_compiled and owner.expr == Var("rng") and name in ("random", "integers"):
            return Known(MethodType(getattr(Random, name), owner))
        if not self.is_compiled and not owner.fixed and name in Point._fields:
            return Code(Op("item", (owner.expr, Const(Point._fields.index(name)))))
        return super().member(owner, name, scope)

    def comparison(self, symbol: str, left: Expr, right: Expr, mode: int) -> Expr:
        draw, power = (left, right) if symbol == "<" else (right, left)
        is_draw = draw == Op("call", (Op("attribute", (Var("rng"),), EXACT, "random"),), EXACT, ())
        if (
            is_draw
            and symbol in "<>"
            and isinstance(power, Op)
            and power.name == "call"
            and len(power.args) == 2
        ):
            callee, exponent = power.args
            if isinstance(callee, Ref) and self.routine.references[callee.number] is math.exp:
                if "rng" not in variables_in(exponent):
                    return self.calling(_is_below_exp, draw, exponent)
        return super().comparison(symbol, left, right, mode)

    def refuse(self, reason: str) -> None:
        raise Refusal(reason)

    def exchange(self) -> Code:
        return Code(Var("exchange"), fixed=True)

    def moves_in_place(self, level: Level) -> bool:
        return level.members == 1 and self.context.moves_in_place(level)

    def lower(self, procedure: Procedure, level: Level, in_place: bool) -> Code:
        self.lowers.append(lower := self.context.written(procedure, level, in_place))
        return Code(self.reference(lower.callee), fixed=True)

    def all(self) -> list["LoopWriter"]:
        return [self, *(writer for lower in self.lowers for writer in lower.all())]

    def scale(self, key: ScaleKey) -> Scale:
        if key not in self.context.scales:
            raise Refusal("it reads the scale in a way that was not foreseen: write run.scale")
        return self.context.scales[key]

    def rule(self, factory: Any) -> tuple[Function, Any]:
        if _CHANGING.intersection(getattr(factory.made_by, "__code__", factory.__code__).co_names):
            raise Refusal("its Rule is made from the state of the run")
        scale = self.context.scales.get(self.level.iterations.scale_key)
        function, memory = factory(SimpleNamespace(problem=self.operators.problem, scale=scale))
        return function, np.array(memory, float) if self.is_compiled else tuple(memory)

    def table(self, moves: Moves) -> Code:
        """For the neighborhood's tabu attributes. It is empty whenever the loop begins."""
        if moves.names not in self._tables and moves.tabu:
            self._tables[moves.names] = Code(self.variable("table"))
            table = self.calling(np.zeros, self.code(Known(moves.tabu.count)), self.reference(np.int64))
            self.prologue.append(Line(table, self._tables[moves.names].expr))
        return self._tables[moves.names]

    def scratch(self) -> Record:
        """Its `items` are an array of its own, which is empty at first."""
        variable = self.variable("scratch")
        self.prologue.append(Line(self.calling(np.empty, Const(0), self.reference(np.int64)), variable))
        return Record(object, {"items": Code(variable)})

    def remembered(self, moves: Moves) -> Record:
        """Its `size` is that of the neighborhood, or -1 until that is known for the current solution."""
        if moves not in self._sizes:
            self._sizes[moves] = Record(object, {"size": Code(variable := self.variable("size"))})
            self.prologue.append(Line(Const(-1), variable))
        return self._sizes[moves]

    def all_remembered(self) -> tuple[Record, ...]:
        return tuple(self._sizes.values())

    def kind_of(self, moves: Moves) -> Kind:
        return self._kinds.setdefault(moves, Kind(_number(len(self._kinds) + 1), moves))

    def kinds(self) -> tuple[Kind, ...]:
        self._relied_on.setdefault("kinds", len(self._kinds))
        return tuple(self._kinds.values())

    def has_one_kind(self) -> bool:
        return len(self.kinds()) == 1

    def estimates(self) -> bool:
        found = {moves.estimated for moves in self._kinds}
        if len(found) > 1:
            raise Refusal("")
        return any(found)

    def leaves_trials(self) -> bool:
        """Whether the cache's trial is the loop's last neighbor, whichever move that came by."""
        return bool(self._kinds) and not self.estimates() and all(k.moves.leaves_trial for k in self.kinds())

    def kinds_with_attributes(self) -> str:
        """Which have tabu attributes: "all", "some", or else no word."""
        found = [kind.moves.tabu is not None for kind in self.kinds()]
        return "" if not any(found) else "all" if all(found) else "some"

    def mentioned(self) -> tuple[Mention, ...]:
        self._relied_on.setdefault("names", len(self.names))
        return tuple(Mention(_number(number), (name,)) for number, name in enumerate(self.names, 1))

    @property
    def is_final(self) -> bool:
        counts = {"names": len(self.names), "kinds": len(self._kinds)}
        return all(counts[what] == count for what, count in self._relied_on.items())
