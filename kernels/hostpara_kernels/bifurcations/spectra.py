"""What decides the stability of a site: the eigenvalues of its residents, and who can invade."""

from typing import Self

import numpy as np

from hostpara_kernels import portable
from hostpara_kernels.arrays import Codes, Columns, Floats, Indices, Mask
from hostpara_kernels.bifurcations.sites import Sites
from hostpara_kernels.classes import Stability
from hostpara_kernels.equilibria.branches import Branches
from hostpara_kernels.equilibria.charts import Chart
from hostpara_kernels.equilibria.crossings import SENSITIVITY, decay_rates, eigenvalue_error
from hostpara_kernels.equilibria.examination import Examined
from hostpara_kernels.equilibria.stability import neutral_band
from hostpara_kernels.solvers.continuation import Places
from hostpara_kernels.solvers.eigenvalues import Eigenvalues, eigenvalues


class Spectra(Columns):
    """`values` are the eigenvalues of the residents' Jacobian: for a map, its multipliers less 1.

    `resistance` has a row for each group of densities. It is negative if the group is absent and
    grows when rare, and positive if not. Each comes with how far it may be off.
    """

    is_map: bool
    values: Eigenvalues
    error: Floats
    resistance: Floats
    resistance_error: Floats

    @classmethod
    def on_branches(cls, branches: Branches, places: Places, column: Indices) -> Self:
        """The places bring their Jacobian, so only those that lack a species need more."""
        chart, rows = branches.chart, branches.curves.parameters
        spectra = cls._of_residents(chart, branches.jacobian(places), places)
        lacking = np.flatnonzero(np.take(chart.absent(rows).any(axis=0), column))
        if lacking.size:
            sites = Sites.at(chart, places.y.take(lacking, 1), rows.take(column[lacking], 1))
            spectra._add_invaders(lacking, sites, sites.examined(), places.error[lacking])
        return spectra

    @classmethod
    def at(cls, chart: Chart, places: Places, rows: Floats) -> Self:
        sites = Sites.at(chart, places.y, rows)
        found = sites.examined()
        spectra = cls._of_residents(chart, sites.among_residents(found.jacobian), places)
        spectra._add_invaders(np.arange(places.error.size), sites, found, places.error)
        return spectra

    @classmethod
    def _of_residents(cls, chart: Chart, jacobian: Floats, places: Places) -> Self:
        model, error = chart.model, eigenvalue_error(chart.model, jacobian, places)
        shape = (len(model.group_rows), error.size)
        return cls(model.is_map, eigenvalues(jacobian), error, np.ones(shape), np.zeros(shape))

    def _add_invaders(self, chosen: Indices, sites: Sites, found: Examined, error: Floats) -> None:
        relative_error = neutral_band(sites.model) + SENSITIVITY * error
        for group, rows in enumerate(sites.model.group_rows):
            own = np.flatnonzero(sites.absent[rows[0]])
            decay = _decay_when_rare(found, own, rows, self.is_map)
            # The first parasitoids that interfere with each other are infinitely good.
            self.resistance[group, chosen[own]] = decay / (2 - decay) if self.is_map else decay
            size = 1.0 if self.is_map else found.terms[rows].take(own, axis=1).max(axis=0)
            self.resistance_error[group, chosen[own]] = relative_error[own] * size

    @property
    def decay(self) -> Floats:
        """Of each eigenvalue; positive on the stable side."""
        return decay_rates(self.values.real, self.values.imaginary, self.is_map)

    @property
    def margins(self) -> Floats:
        """The `decay` and the `resistance` together. All are positive at a stable site."""
        return np.vstack([self.decay, self.resistance])

    @property
    def invaders(self) -> Mask:
        """The groups that clearly grow."""
        return self.resistance < -self.resistance_error

    @property
    def unstable_directions(self) -> Indices:
        return (self.margins < 0).sum(axis=0)  # type: ignore[no-any-return]

    @property
    def stability(self) -> Codes:
        decay = self.decay
        weakest = decay.argmin(axis=0), np.arange(self.error.size)
        decay, real, imaginary = (
            x[weakest] for x in (decay, self.values.real, self.values.imaginary)
        )
        resists = (self.resistance > self.resistance_error).all(axis=0)
        cases = {
            Stability.STABLE: (decay > self.error) & resists,
            Stability.NEUTRAL: ~(decay < -self.error) & ~self.invaders.any(axis=0),
            Stability.UNSTABLE_COMPLEX: (decay < 0) & (imaginary != 0),
            Stability.UNSTABLE_FLIP: (decay < 0) & (real < -1),
        }
        return np.select(list(cases.values()), list(cases), Stability.UNSTABLE_REAL).astype(np.int8)

    def nearest(self, real: Floats | float, imaginary: Floats | float) -> Indices:
        """Which eigenvalue is nearest to this one."""
        gaps = (self.values.real - real) ** 2 + (self.values.imaginary - imaginary) ** 2
        return gaps.argmin(axis=0)  # type: ignore[no-any-return]


def _decay_when_rare(found: Examined, chosen: Indices, rows: list[int], is_map: bool) -> Floats:
    """From the Jacobian of equally rare densities, in these themselves and not their logarithms."""
    changes = found.changes[rows].take(chosen, axis=-1)[:, None]
    block, identity = (
        found.jacobian[np.ix_(rows, rows)].take(chosen, axis=-1),
        np.eye(len(rows))[..., None],
    )
    if is_map:
        factor = portable.exp(changes)
        block = np.where(factor == 0, 0.0, factor * (block + identity)) - identity
    else:
        block = block + identity * changes
    if len(rows) == 1:
        return decay_rates(block[0, 0], np.zeros(1), is_map)
    growth = eigenvalues(block)
    return decay_rates(growth.real, growth.imaginary, is_map).min(axis=0)  # type: ignore[no-any-return]
