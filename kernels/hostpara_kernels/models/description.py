"""The one description of a model. Methods ask it what it offers, never what it is called."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

import numpy as np
import sympy as sp

from hostpara_kernels.arrays import Floats, Indices, Nodes
from hostpara_kernels.models.life_cycle import LifeCycle
from hostpara_kernels.models.parameter import Constraint, Parameter
from hostpara_kernels.points import Points
from hostpara_kernels.symbolic.formulas import Formula
from hostpara_kernels.symbolic.functions import internal, symbol

# Inputs of the formulas of a branch that has a `domain`. One piece of that runs from PIECE_LOW to
# PIECE_LOW + PIECE_SPAN if PIECE_BOUNDED is 1. If it is 0 the piece has no end, and the span is
# only its scale.
PIECE_LOW, PIECE_SPAN, PIECE_BOUNDED = map(internal, ["low", "span", "bounded"])

# Tangents and Newton's method take a time that grows as the cube of the states. Lags count too.
MAX_STATES = 32


class ModelError(ValueError):
    """A model that cannot be built. The message says what to change.

    `key` is the path, inside `[model]`, to what the user typed.
    """

    def __init__(self, problem: str, key: tuple[str, ...] = ()) -> None:
        super().__init__(problem)
        self.key = key


class Time(Enum):
    """A map has discrete time, and a flow continuous time. The value is the unit."""

    DISCRETE = "generations"
    CONTINUOUS = "time"


@dataclass(frozen=True)
class State:
    """A state variable. A density is never negative, and a state with a period is an angle.

    A clock makes the same share of a `turn` in every generation. A `bystander` is known to be no
    population, so species can be lost or left alone while it goes on.

    A `hidden` state is not the user's, and has no results. It holds an earlier value of the state
    that it is the `past_of`, and starts where that does; or else it tells the time, from 0.
    """

    name: str
    meaning: str
    start: Parameter
    density: bool = False
    period: float | None = None
    turn: sp.Expr | None = None
    bystander: bool = False
    hidden: bool = False
    past_of: str | None = None

    @property
    def symbol(self) -> sp.Symbol:
        return symbol(self.name)


class Species(NamedTuple):
    """A population that is reported as one, and the names of its states."""

    name: str
    states: tuple[str, ...]


class Output(NamedTuple):
    """A quantity that is reported beside the states, as an expression in them."""

    name: str
    expression: sp.Expr


class Step(NamedTuple):
    """A step of a generation: the `symbol` is drawn from a `law` of counts with these arguments.
    Without a law it is its one argument. A step may use the symbols of those before it.
    """

    symbol: sp.Symbol
    law: str | None
    arguments: tuple[sp.Expr, ...]

    @property
    def inputs(self) -> set[sp.Symbol]:
        return set().union(*(x.free_symbols for x in self.arguments))

    def changed(self, change: Callable[[sp.Expr], sp.Expr]) -> "Step":
        return self._replace(arguments=tuple(map(change, self.arguments)))


def new_value(state: str) -> sp.Symbol:
    """The symbol of the step that gives a state's next value."""
    return internal(f"new {state}")


class Sensitivity(NamedTuple):
    """A further output of a branch, which is reported with each equilibrium."""

    name: str
    meaning: str


class Branch(ABC):
    """A curve, known in closed form, on which lie all the equilibria that have every species.

    It turns the search for them into one equation in one unknown, the `POSITION` on the curve.
    """

    @property
    @abstractmethod
    def nodes(self) -> Nodes:
        """Positions that cover the curve, finely enough to show its shape."""

    @property
    @abstractmethod
    def seconds(self) -> float:
        """The rough cost of finding the equilibria of one point."""

    @property
    @abstractmethod
    def sensitivities(self) -> tuple[Sensitivity, ...]: ...

    @property
    def domain(self) -> Formula | None:
        """For a curve that may come in pieces: `inside`, positive along them, and the `density`."""
        return None

    @property
    @abstractmethod
    def balance(self) -> Formula:
        """`balance`, which is 0 at an equilibrium. Unless that is of order 1, also its `slope`."""

    @property
    @abstractmethod
    def linearisation(self) -> Formula:
        """At an equilibrium: the `state`, the `jacobian` as in `Equilibria`, and the sensitivities.

        Where closed forms have more digits, it may add the `coordinates`, and the trace and the
        determinant of a planar flow as `invariants`.
        """


@dataclass(frozen=True)
class Environment:
    """What chance changes: the parameter `driver` varies in time about its own value.

    `parameters` describe the noise. Of them, the `amplitudes` set only its size, and the `aliases`
    are only another way to give one of the rest.
    """

    driver: Parameter
    parameters: tuple[Parameter, ...]
    amplitudes: tuple[str, ...]
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True)
class Model:
    """A model. `update` has, for each state, its next value in a map or its rate in a flow.

    `parameters` leaves out the starts, which belong to the states. `equations` is for people:
    (left side, right side) pairs, in terms of each other, from which `update` was made. The first
    of the `species` is the host. The remaining fields are what a model may or may not offer:

    branch        a faster and surer way to its equilibria than Newton's method
    life_cycle    its parts, for methods that vary the attack rate or the refuge
    environment   a way to add noise
    scale         the parameter that gives the natural size of its densities
    rates         the parameters that set the pace of a flow
    constraints   limits on its parameters, beyond each one's own range
    outputs       further quantities to report
    period        the time after which its forcing repeats, in its parameters. Its one hidden
                  clock then shows that time, and is back at 0 after each period

    These are for typed models:

    groups             the sets of states that can be absent together; any other density is alone
    variants           the model that each point has, since this one was built for ranges
    singular_at_zero   whether it divides by something that vanishes with its species
    lists_densities    whether the user has ruled out any further densities
    steps              its generation with the draws that were typed, of which `update` is the mean
    """

    time: Time
    states: tuple[State, ...]
    species: tuple[Species, ...]
    parameters: tuple[Parameter, ...]
    update: tuple[sp.Expr, ...]
    equations: tuple[tuple[str, sp.Expr], ...] = ()
    groups: tuple[tuple[str, ...], ...] = ()
    singular_at_zero: bool = False
    lists_densities: bool = False
    variants: "Callable[[Points], dict[Model, Indices]] | None" = field(default=None, compare=False)
    branch: Branch | None = None
    life_cycle: LifeCycle | None = None
    environment: Environment | None = None
    scale: str | None = None
    rates: tuple[str, ...] = ()
    constraints: tuple[Constraint, ...] = ()
    outputs: tuple[Output, ...] = ()
    period: sp.Expr | None = None
    steps: tuple[Step, ...] = ()

    @property
    def is_map(self) -> bool:
        return self.time is Time.DISCRETE

    @property
    def visible(self) -> tuple[State, ...]:
        """The states that have results. They come before the hidden ones."""
        return tuple(state for state in self.states if not state.hidden)

    @property
    def hidden_clocks(self) -> list[int]:
        """The places of the states that stand for the time `t`. They come last."""
        return [i for i, x in enumerate(self.states) if x.hidden and x.past_of is None]

    @property
    def starts(self) -> tuple[Parameter, ...]:
        return tuple(state.start for state in self.visible)

    def with_hidden(self, starts: Floats) -> Floats:
        """A row for each state at time 0, from a row for each visible one."""
        own = dict(zip((state.name for state in self.visible), starts, strict=True))
        zero = np.zeros(starts.shape[1:])
        return np.array([own.get(state.past_of or state.name, zero) for state in self.states])

    def starting_states(self, points: Points) -> Floats:
        return self.with_hidden(points.stacked(self.start_names))

    @property
    def parameter_names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def start_names(self) -> tuple[str, ...]:
        return tuple(start.name for start in self.starts)

    @property
    def parameter_symbols(self) -> tuple[sp.Symbol, ...]:
        return tuple(map(symbol, self.parameter_names))

    @property
    def state_symbols(self) -> tuple[sp.Symbol, ...]:
        return tuple(state.symbol for state in self.states)

    @property
    def density_symbols(self) -> tuple[sp.Symbol, ...]:
        return tuple(state.symbol for state in self.states if state.density)

    @property
    def host_state(self) -> int:
        """The place of the state whose oscillations are counted: the host's first, as a rule."""
        names = [state.name for state in self.states]
        hosts = [names.index(name) for species in self.species[:1] for name in species.states]
        moving = [i for i, state in enumerate(self.visible) if state.turn is None]
        is_plain = all(state.density or state.bystander for state in self.states)
        return min((hosts if is_plain else moving) or moving or [0])

    @property
    def populations(self) -> tuple[tuple[int, ...], ...]:
        """The places of the densities of each species, and of each further one that may be one."""
        densities = [i for i, x in enumerate(self.states) if x.density and not x.bystander]
        named = [[i for i in self.rows_of(x.states) if i in densities] for x in self.species]
        others = [[i] for i in densities if not any(i in rows for rows in named)]
        return tuple(tuple(rows) for rows in named + others if rows)

    @property
    def group_rows(self) -> list[list[int]]:
        """The places of the densities of each group. One that is in none is a group by itself."""
        alone = [(x.name,) for x in self.states if not any(x.name in own for own in self.groups)]
        places = (self.rows_of(group) for group in (*self.groups, *alone))
        return [rows for own in places if (rows := [i for i in own if self.states[i].density])]

    def rows_of(self, states: tuple[str, ...]) -> list[int]:
        return [i for i, state in enumerate(self.states) if state.name in states]

    @property
    def arithmetic_key(self) -> str:
        """All that compiled code depends on, to name it in the kernel cache."""
        kinds = [(state.name, state.density, state.period) for state in self.states]
        expressions = (self.update, [output.expression for output in self.outputs], self.period)
        return f"{self.time} {kinds} {self.parameter_names} {sp.srepr(expressions)}"


def one_species_each(states: tuple[State, ...]) -> tuple[Species, ...]:
    """For a model in which every density is a species of its own."""
    return tuple(Species(state.name, (state.name,)) for state in states if state.density)
