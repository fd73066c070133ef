"""Whether what follows an event is small at first, or far away."""

import math
from typing import NamedTuple

import numpy as np

from hostpara_kernels import portable
from hostpara_kernels.arrays import Codes, Columns, Floats, Mask
from hostpara_kernels.bifurcations.normal_forms import NormalForms, normal_forms
from hostpara_kernels.bifurcations.sites import Sites
from hostpara_kernels.classes import Bifurcation, Onset
from hostpara_kernels.equilibria.forcing import unknowns
from hostpara_kernels.equilibria.stability import size_of
from hostpara_kernels.solvers.complex_linear import Complexes
from hostpara_kernels.solvers.curves import dot
from hostpara_kernels.solvers.eigenvalues import eigenvalues
from hostpara_kernels.symbolic.jumps import ON_A_JUMP

# The shares of a turn at which further terms of the normal form are as large as its coefficient.
STRONG_RESONANCES = (0, 1 / 2, 1 / 3, 1 / 4)
# Within so many radians of one, the coefficient holds for too small a stretch to be seen.
_NEAR_RESONANCE = 0.01
# Another eigenvalue this near to the edge of stability takes part in what happens.
_NEAR_EDGE = 1e-6
# A coefficient that is less than this share of its terms leaves the matter to higher ones.
_NEAR_ZERO = 1e-6
# A signed state this small at a crossing of branches is a species that is absent.
ABSENT = 1e-7

_WITH_CUBIC = (Bifurcation.FLIP, Bifurcation.NEIMARK_SACKER, Bifurcation.HOPF)


class Verdicts(Columns):
    """`angle` is θ for a map and ω for a flow. A `BRANCH` may have turned out transcritical."""

    kind: Codes
    angle: Floats
    coefficient: Floats
    onset: Codes
    forms: NormalForms


class Crossing(NamedTuple):
    """What is known of events before their normal forms, as in `Located`."""

    kind: Codes
    eigenvalue: Complexes
    clearance: Floats


def judged(sites: Sites, crossing: Crossing) -> Verdicts:
    """A species that invades is left `UNDECIDED`: that takes the branch on which it is present."""
    kind, eigenvalue, is_map = crossing.kind, crossing.eigenvalue, sites.model.is_map
    found = sites.examined()
    jacobian = sites.among_residents(found.jacobian)
    forms = NormalForms.of_nan(kind.size, {"direction": (len(jacobian),)})
    is_smooth = found.to_jump > ON_A_JUMP
    own = np.flatnonzero(np.isin(kind, [*_WITH_CUBIC, Bifurcation.BRANCH]) & is_smooth)
    forms.put(own, normal_forms(sites.take(own), jacobian[..., own], eigenvalue[own]))

    is_pair = np.isin(kind, [Bifurcation.NEIMARK_SACKER, Bifurcation.HOPF])
    angle = portable.angle(1 + eigenvalue.real, eigenvalue.imag) if is_map else eigenvalue.imag
    is_crossed = (kind == Bifurcation.BRANCH) & _has_quadratic(forms)
    growth = np.where(kind == Bifurcation.FLIP, -forms.cubic, forms.cubic)
    growth = np.where(abs(growth) > _NEAR_ZERO * forms.cubic_terms, growth, np.nan)
    growth = np.where(is_crossed, _growth_of_newcomer(sites, forms), growth)

    is_doubtful = ~(crossing.clearance > _NEAR_EDGE * (1 if is_map else size_of(jacobian)))
    if is_map:
        is_doubtful |= is_pair & is_near_resonance(angle)
        near_flip = _count_near_minus_one(jacobian) > 1
        is_doubtful |= (kind == Bifurcation.FLIP) & near_flip
    onset = np.select(
        [(kind == Bifurcation.FOLD) & is_smooth, is_doubtful, growth < 0, growth > 0],
        [Onset.ABRUPT, Onset.UNDECIDED, Onset.GENTLE, Onset.ABRUPT],
        Onset.UNDECIDED,
    )
    return Verdicts(
        kind=np.where(is_crossed, Bifurcation.TRANSCRITICAL, kind).astype(np.int8),
        angle=np.where(is_pair, angle, np.nan),
        coefficient=np.where(np.isin(kind, _WITH_CUBIC), forms.cubic, np.nan),
        onset=onset.astype(np.int8),
        forms=forms,
    )


def is_near_resonance(angle: Floats, within: float = _NEAR_RESONANCE) -> Mask:
    return np.any([abs(angle - math.tau * x) < within for x in STRONG_RESONANCES], axis=0)  # type: ignore[no-any-return]


def _count_near_minus_one(jacobian: Floats) -> Floats:
    return (eigenvalues(jacobian, plus=2.0).modulus < _NEAR_RESONANCE).sum(axis=0)  # type: ignore[no-any-return]


def _has_quadratic(forms: NormalForms) -> Mask:
    """Without it the crossing is a pitchfork. The cubic gives a scale if it has no terms."""
    scale = forms.quadratic_terms + np.sqrt(abs(forms.cubic))
    return abs(forms.quadratic) > _NEAR_ZERO * scale  # type: ignore[no-any-return]


def _growth_of_newcomer(sites: Sites, forms: NormalForms) -> Floats:
    """Negative where the branch that takes over has no species below 0, as without any it has."""
    species = {name for x in sites.model.species for name in x.states}
    is_signed = np.array([[x.name in species and not x.density] for x in unknowns(sites.model)])
    is_new = is_signed & (abs(sites.state) < ABSENT)
    way = np.sign(dot(forms.direction, is_new.astype(float)))
    return np.where(way == 0, -1.0, way * forms.quadratic)
