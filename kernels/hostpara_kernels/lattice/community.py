"""The parts that a model's states play on a lattice: who is the host, who moves, who is released.

States are given by their places. Of just two states the first is the host, whatever its name.
"""

from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from hostpara_kernels.lattice.options import LatticeOptions
from hostpara_kernels.models.description import Model

Group = tuple[int, ...]


class Community(NamedTuple):
    """`groups` are the densities that are lost together: each species, and each bystander.

    `others` are the species besides the `host`, which itself need not be a density. `species` has
    the densities of each species that is reported.
    """

    host: Group
    others: tuple[Group, ...]
    groups: tuple[Group, ...]
    species: tuple[Group, ...]
    is_pair: bool


@lru_cache(maxsize=256)
def community_of(model: Model) -> Community:
    densities = [i for i, state in enumerate(model.states) if state.density]
    is_pair = len(model.states) == len(model.visible) == 2
    populations = [x for x in model.populations if min(x) < len(model.visible)]
    if is_pair and populations != [(0, 1)]:
        populations, host = [(i,) for i in densities], (0,)
    else:
        host = populations[0] if populations else (model.host_state,)  # type: ignore[assignment]
    alone = [(i,) for i in densities if not any(i in x for x in populations)]
    return Community(
        host=host,
        others=tuple(x for x in populations if x != host),
        groups=(*populations, *alone),
        species=tuple(
            tuple(i for i in model.rows_of(x.states) if i in densities) for x in model.species
        ),
        is_pair=is_pair,
    )


@lru_cache(maxsize=256)
def can_return(model: Model, group: Group) -> bool:
    """Whether the equations may bring back these states once all are 0, as immigrants would."""
    if model.life_cycle:
        return False
    none = {model.state_symbols[i]: sp.S.Zero for i in group}
    return not all(model.update[i].xreplace(none) in (0, sp.nan) for i in group)


def states_named(model: Model, name: str) -> list[int]:
    """The visible state of this name, or else the visible stages of that species."""
    stages = [x for species in model.species if species.name == name for x in species.states]
    named = model.rows_of((name,)) or model.rows_of(tuple(stages))
    return [i for i in named if i < len(model.visible)]


def fractions(model: Model, options: LatticeOptions) -> tuple[float | str, ...]:
    """The share of each state that disperses, or its parameter. A cell's past stays with it."""
    community, n = community_of(model), len(model.visible)
    hosts = (0,) if community.is_pair else community.host
    shares: dict[int, float | str] = {i: "d_h" if i in hosts else "d_p" for i in range(n)}
    # A stage's own entry overrides that of its species.
    for name in sorted(options.dispersal, key=lambda name: bool(model.rows_of((name,)))):
        shares |= dict.fromkeys(states_named(model, name), options.dispersal[name])
    return tuple(shares.get(i, 0.0) for i in range(len(model.states)))


def released_states(model: Model, options: LatticeOptions) -> Group:
    """The visible states that start in the cells of the release, and nowhere else."""
    community, visible = community_of(model), range(len(model.visible))
    if not options.release_cells:
        return ()
    if options.start == "patch":
        return tuple(visible)
    if options.released:
        return tuple(sorted({i for name in options.released for i in states_named(model, name)}))
    if community.is_pair and not (options.release and len(community.host) == 2):
        return (1,)
    newcomers = [i for group in community.others or [community.host] for i in group]
    return tuple(i for i in visible if i in newcomers)
