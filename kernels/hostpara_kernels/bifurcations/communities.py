"""The sets of species that can live together, while the rest are absent."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hostpara_kernels import portable
from hostpara_kernels.arrays import Floats, Indices, Mask
from hostpara_kernels.bifurcations.sites import Sites
from hostpara_kernels.equilibria.charts import Chart
from hostpara_kernels.equilibria.forcing import unknowns
from hostpara_kernels.equilibria.options import SearchOptions
from hostpara_kernels.models.description import Model
from hostpara_kernels.points import Points

# Every community is tried for up to so many groups. With more, only those in which at most the
# second number are absent, or the third are present.
_MOST_COMBINED, _MOST_ABSENT, _MOST_PRESENT = 5, 1, 2
# A very rare density that grows by more than this factor arrives from outside, and is never absent.
_ARRIVING = 1e60
# A coordinate that has less than this share of a tangent has settled.
_SETTLED = 0.01


@dataclass(frozen=True)
class Communities:
    """Each community at each of `size` points is a *column*: community × size + point.

    `absent` is (state, community). The first has every species, and later ones have fewer.
    """

    model: Model
    absent: Mask
    size: int

    @classmethod
    def of(cls, model: Model, search: SearchOptions, size: int) -> "Communities":
        states = unknowns(model)
        in_box = [search.box.get(x.name, (0, 0))[0] <= 0 for x in states]
        groups = [rows for rows in model.group_rows if all(in_box[i] for i in rows)]
        counts = [
            count
            for count in range(len(groups) + 1)
            if len(groups) <= _MOST_COMBINED
            or not _MOST_ABSENT < count < len(groups) - _MOST_PRESENT
        ]
        lost = (gone for count in counts for gone in itertools.combinations(groups, count))
        absent = np.array(
            [np.isin(np.arange(len(states)), [*itertools.chain(*gone)]) for gone in lost]
        ).T
        # With a ratio in the equations, what happens at 0 depends on the way there.
        has_limit = absent.any(axis=0) & ~_has_a_density(model, absent) & model.singular_at_zero
        return cls(model, absent[:, ~has_limit], size)

    @cached_property
    def losses(self) -> Indices:
        """For each column, how many of the states are absent."""
        return self.absent.sum(axis=0).repeat(self.size)  # type: ignore[no-any-return]

    def columns_of(self, community: int) -> Indices:
        return community * self.size + np.arange(self.size)

    def rows(self, chart: Chart, search: SearchOptions, points: Points) -> Floats:
        """The settings of every column."""
        each = points.take(np.tile(np.arange(self.size), self.absent.shape[1]))
        return chart.rows(each, search, self.absent.repeat(self.size, axis=1))

    def without(self, column: Indices, lost: Mask) -> Indices:
        """The column of the same point in which these states are absent too; −1 if none is."""
        community, point = np.divmod(column, self.size)
        matches = ((self.absent[:, community] | lost)[:, None] == self.absent[..., None]).all(
            axis=0
        )
        return np.where(matches.any(axis=0), matches.argmax(axis=0) * self.size + point, -1)


def _has_a_density(model: Model, absent: Mask) -> Mask:
    return (np.array([[x.density] for x in unknowns(model)]) & ~absent).any(axis=0)  # type: ignore[no-any-return]


def stay_absent(sites: Sites) -> Mask:
    """Whether nothing brings any of the absent states back."""
    most = portable.log(_ARRIVING) if sites.model.is_map else _ARRIVING
    changes, is_density = sites.examined().changes, sites.state > 0
    is_kept_out = np.where(is_density, changes < most, changes == 0)
    return np.asarray((is_kept_out | ~sites.absent).all(axis=0))


def vanishing(chart: Chart, outward: Floats) -> Mask:
    """At ends with these tangents: the densities that go to 0, while all else settles."""
    is_density = np.array([[x.density] for x in chart.states])
    falls = np.zeros(outward.shape, bool)
    falls[chart.of_states] = is_density & (outward[chart.of_states] < -_SETTLED)
    return falls[chart.of_states] & (falls | (abs(outward) < _SETTLED)).all(axis=0)  # type: ignore[no-any-return]
