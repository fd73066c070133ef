"""The options of `[bifurcations]` and of `[curves]`."""

from dataclasses import dataclass, field
from fractions import Fraction

from hostpara_kernels.equilibria.along import Along
from hostpara_kernels.equilibria.options import SearchOptions


@dataclass(frozen=True)
class BranchOptions:
    """Cycles are followed up to `max_period`. There is room for so many `events` and `points`."""

    along: Along
    max_period: int = 1
    events: int = 16
    points: int = 160
    search: SearchOptions = field(default_factory=SearchOptions)


@dataclass(frozen=True)
class CurveOptions:
    """Events are sought along so many `lines` each way. Each curve is stored as so many `points`.

    A tongue is named by the share of a turn that its cycles make in a generation.
    """

    over: tuple[Along, Along]
    max_period: int = 1
    tongues: tuple[Fraction, ...] = ()
    lines: int = 13
    curves: int = 16
    special_points: int = 16
    points: int = 200
    search: SearchOptions = field(default_factory=SearchOptions)
