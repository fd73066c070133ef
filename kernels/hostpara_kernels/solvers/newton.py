"""Newton's method for n equations in n unknowns, for traced functions. Each lane solves its own.

`newton` linearises the equations, solves for the step, and repeats. A `StepRule` decides how much
of that step to take and when to stop; `step_rules` has one for searching from afar, and one for
polishing a guess that is already close.

The method finds one root, which need not be the nearest. It converges slowly, and to only half
the digits, where the Jacobian is singular.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from hostpara_kernels.simd import Lanes, Vector, repeat_while, stored
from hostpara_kernels.solvers.linear import solve


class Linearised(NamedTuple):
    """The equations at a guess. `findings` is whatever else their evaluation turned up."""

    residual: Lanes
    jacobian: Lanes
    findings: Any = ()


class Move(NamedTuple):
    """The next `guess`, the rule's own account of its `progress`, and whether to go on."""

    guess: Lanes
    progress: Any
    unfinished: Vector | bool


class StepRule(Protocol):
    @property
    def most_steps(self) -> int: ...

    def begin(self, guess: Lanes) -> Any:
        """The progress before the first step."""

    def move(self, guess: Lanes, equations: Linearised, step: Lanes, progress: Any) -> Move:
        """What to do about Newton's `step`, which is to be subtracted from the guess."""


class Solution(NamedTuple):
    """The last move, and the findings at the guess from which it was made."""

    move: Move
    findings: Any
    steps: Vector | float


def newton(
    linearise: Callable[[Lanes, Any], Linearised], guess: Lanes, rule: StepRule, findings: Any = ()
) -> Solution:
    """Iterate from a guess. `linearise` gets each guess, and the findings at the one before."""

    def goes_on(state: Solution) -> Vector:
        return (state.steps < rule.most_steps) & state.move.unfinished  # type: ignore[return-value]

    def iteration(state: Solution) -> Solution:
        equations = linearise(state.move.guess, state.findings)
        equations = equations._replace(jacobian=stored(equations.jacobian))
        step = solve(equations.jacobian, equations.residual)
        move = rule.move(state.move.guess, equations, step, state.move.progress)
        return Solution(move, equations.findings, state.steps + 1.0)

    first = Move(guess, rule.begin(guess), unfinished=True)
    return repeat_while(goes_on, iteration, Solution(first, findings, steps=0.0))
