"""How long orbits are followed, and the segments into which that time is cut."""

from collections.abc import Iterator
from dataclasses import dataclass

# The transient is broken for tests at these generations, and at each doubling of the second. Most
# orbits that settle on an equilibrium are near it by then.
_FIRST_TEST, _SECOND_TEST = 96, 256
# A shorter window would be no evidence of anything.
_SHORTEST_EXTRA_WINDOW = 64


@dataclass(frozen=True)
class DynamicsOptions:
    """Generations to discard, to measure, and to spend in all on an orbit without a class.

    Without `early_exit`, no orbit retires before its second window. The growth of a rare species,
    if in doubt, is measured over `invasion_steps` more.
    """

    transient: int
    steps: int
    max_steps: int
    max_period: int
    early_exit: bool = True
    extinction_threshold: float = 0.0
    invasion_steps: int = 100_000

    def transient_segments(self) -> Iterator[int]:
        done, end = 0, _FIRST_TEST
        while done < self.transient:
            yield min(end, self.transient) - done
            done, end = min(end, self.transient), max(2 * end, _SECOND_TEST)

    def windows(self) -> Iterator[int]:
        yield self.steps // 2
        yield self.steps - self.steps // 2
        done, length = self.transient + self.steps, max(self.steps, _SHORTEST_EXTRA_WINDOW)
        while (left := self.max_steps - done) >= length // 2:
            # A short last window would be poor evidence, so the one before takes it in.
            length = left if left < 2 * length else length
            yield length
            done, length = done + length, 2 * length
