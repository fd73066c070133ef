"""Whether an answer of hostpara is right, with a longer look wherever the reference differs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum

from reference import Outcome

FIRST_LOOK = 2**20
LONG_LOOK = 2**23
# After a spell of chaos, rounding chooses among attractors. So copies of a disputed orbit start a
# rounding error away, until there are this many or they have used these generations.
COPIES = 500
COPIES_GENERATIONS = 2**25
# Long enough for a copy to show a cycle or a loop, though not a loss among chaotic hosts.
SHORT_LOOK = 2**17
# `transient` + `steps` at their defaults. Chaos that ended before this excuses no answer.
MEASURED_UNTIL = 6000
# The relative error of the reference's fixed steps in the length of a flow's cycle is below this.
SAME_LENGTH = 1e-3


class Verdict(Enum):
    RIGHT = "right"
    TRANSIENT = "chaotic transient"
    WRONG = "otherwise wrong"
    UNDECIDED = "undecided"
    UNCLEAR = "reference unclear"


@dataclass(frozen=True)
class Answer:
    kind: str
    period: int
    persists: tuple[int, ...]
    lyapunov: float
    cycle_length: float = math.nan


def judge(answer: Answer, look: Callable[[int, int], Outcome]) -> tuple[Verdict, Outcome]:
    """`look(copy, generations)` runs the reference. Copy 0 has the point's own start."""
    truth = look(0, FIRST_LOOK)
    if answer.kind == "undecided":
        return Verdict.WRONG if _misplaces_a_species(answer, truth) else Verdict.UNDECIDED, truth
    if not agrees(answer, truth):
        truth = look(0, LONG_LOOK)
    if agrees(answer, truth):
        return Verdict.RIGHT, truth
    if truth.kind == "unclear":
        return Verdict.UNCLEAR, truth
    copies = [truth]
    while len(copies) <= COPIES and sum(c.generations for c in copies[1:]) < COPIES_GENERATIONS:
        is_regular = answer.period > 0 or answer.kind == "quasiperiodic"
        copy = look(len(copies), SHORT_LOOK if is_regular else FIRST_LOOK)
        if agrees(answer, copy) and agrees(answer, copy := look(len(copies), LONG_LOOK)):
            return Verdict.UNCLEAR, truth
        copies.append(copy)
    return Verdict.TRANSIENT if _was_transient(answer, copies) else Verdict.WRONG, truth


def agrees(answer: Answer, truth: Outcome) -> bool:
    if (answer.kind, answer.period) != (truth.kind, truth.period):
        return False
    if _misplaces_a_species(answer, truth):
        return False
    if truth.cycle_length > 0 and not math.isclose(
        answer.cycle_length, truth.cycle_length, rel_tol=SAME_LENGTH
    ):
        return False
    compared = truth.kind != "unbounded" and (truth.period > 0 or not all(truth.persists))
    return not compared or abs(answer.lyapunov - truth.lyapunov) <= truth.tolerance


def _misplaces_a_species(answer: Answer, truth: Outcome) -> bool:
    """An unknown species (-1) is no claim, and the reference lists none if it is unclear."""
    pairs = zip(answer.persists, truth.persists, strict=False)
    return any(said not in (-1, found) for said, found in pairs)


def _was_transient(answer: Answer, copies: list[Outcome]) -> bool:
    truth = copies[0]
    if answer.kind == truth.kind == "host_only":
        return answer.period == 0 and answer.lyapunov > 0 and truth.motion != "chaotic"
    if answer.kind != "chaotic":
        return False
    if truth.motion != "chaotic":
        return True
    # Chaos that loses a species and goes on was a transient only if that species had been in it.
    lasted = max(copy.together for copy in copies) > MEASURED_UNTIL
    return lasted and all(answer.persists) and not all(truth.persists)
