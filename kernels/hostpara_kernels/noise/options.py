"""The options of an ensemble."""

from dataclasses import dataclass, field

from hostpara_kernels.models.chance import Chance


@dataclass(frozen=True)
class EnsembleOptions:
    """So many `paths` are run for a `transient`, and then measured for a `duration`.

    The first `keep_paths` of them are kept at `keep_times` times: for a map the first generations
    after the transient, and for a flow times that span the duration evenly. A path is lost when a
    density falls below the threshold. A flow takes steps of at most `dt`, and a point that would
    need more than `max_steps` of them is not run; with whole individuals, a step is an event.
    The chance that all species survive is found at each of the `survival_times`.
    """

    paths: int
    transient: float
    duration: float
    keep_times: int
    keep_paths: int = 0
    seed: int = 0
    extinction_threshold: float = 0.0
    dt: float | None = None
    max_steps: int = 10**6
    chance: Chance = field(default_factory=Chance)
    survival_times: tuple[float, ...] = ()
