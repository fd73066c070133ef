"""What can be read at places on a curve of bifurcations, beside the condition that defines it."""

from typing import Self

import numpy as np

from hostpara_kernels.arrays import Columns, Floats, Indices
from hostpara_kernels.bifurcations import conditions
from hostpara_kernels.bifurcations.onsets import Crossing, Verdicts, judged
from hostpara_kernels.bifurcations.sites import Sites
from hostpara_kernels.bifurcations.spectra import Spectra
from hostpara_kernels.bifurcations.tracing import Traced
from hostpara_kernels.classes import Bifurcation
from hostpara_kernels.solvers.continuation import Places


class Readings(Columns):
    """In `others`, what is critical all along the curve has been replaced by something harmless."""

    others: Spectra
    verdicts: Verdicts

    @classmethod
    def at(cls, traced: Traced, places: Places, column: Indices) -> Self:
        chart, rows, kind = traced.chart, traced.curves.parameters[:, column], traced.kind[column]
        others = Spectra.at(chart, places, rows)
        critical = conditions.critical_eigenvalue(chart, places.y, rows)
        watched = conditions.Condition.of(chart, rows).watched > 0
        is_rare = (watched & chart.absent(rows)).any(axis=0)
        for group, own in enumerate(chart.model.group_rows):
            others.resistance[group, watched[own[0]]] = 1
        is_pair = np.isin(kind, [Bifurcation.NEIMARK_SACKER, Bifurcation.HOPF])
        for sign, chosen in ((1, ~is_rare), (-1, is_pair)):
            _remove(others, others.nearest(critical.real, sign * critical.imag), chosen)

        # Where its two eigenvalues meet, a pair has no normal form of its own.
        has_no_form = is_rare | (is_pair & (critical.imag == 0))
        kind = np.where(has_no_form, Bifurcation.BORDER, kind).astype(np.int8)
        crossing = Crossing(kind, critical, abs(others.margins).min(axis=0))
        return cls(others, judged(Sites.at(chart, places.y, rows), crossing))

    @property
    def borders_stability(self) -> Floats:
        """1 where all else is stable, so that crossing the curve changes what is seen."""
        return (self.others.margins.min(axis=0) > -self.others.error).astype(float)  # type: ignore[no-any-return]


def _remove(spectra: Spectra, which: Indices, chosen: np.ndarray) -> None:
    """An eigenvalue that is nearly double may have come out complex. Its partner is then real."""
    real, imaginary = spectra.values.real, spectra.values.imaginary
    place = which[chosen], np.flatnonzero(chosen)
    real[place], imaginary[place] = -1.0, 0.0
    is_unpaired = (imaginary[:, None] == -imaginary).sum(axis=0) == 0
    imaginary[is_unpaired & (abs(imaginary) < np.sqrt(spectra.error))] = 0.0
