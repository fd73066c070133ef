"""The coefficients of normal forms, from exact derivatives, in Kuznetsov's conventions.

With A q = λ q, ⟨q, q⟩ = 1 and ⟨p, q⟩ = 1 in the model's own states, the motion along q is

    λ real        w → λ w + a w² + b w³                 (a is 0 for a flip, once it is removed)
    λ = e^(iθ)    w → λ w (1 + d |w|²)
    λ = iω        dw/dt = iω w + ω l₁ w |w|² + i (…)    (l₁ is the first Lyapunov coefficient)

The usual formulas sum up multilinear forms. Here the equations are differentiated along a path on
the centre manifold, x + w q + h(w), which gives the same sums: first without h, to find it, and
then with it. For a complex q, four phases of w are enough to tell the harmonics apart.
"""

import math

import numpy as np

from hostpara_kernels.arrays import Columns, Floats, Mask
from hostpara_kernels.bifurcations.sites import Sites
from hostpara_kernels.solvers.complex_linear import (
    Complexes,
    complexes,
    eigenvector,
    reciprocal,
    solved,
    squared_size,
    times,
)
from hostpara_kernels.solvers.curves import dot

_HALF_ROOT = math.sqrt(0.5)
_PHASES = (1 + 0j, complex(_HALF_ROOT, _HALF_ROOT), 1j, complex(-_HALF_ROOT, _HALF_ROOT))


class NormalForms(Columns):
    """`cubic` is b, Re d or l₁, and `quadratic` is a. Each has the size of what cancels in it.

    `direction` is the real part of q, in the units of the Jacobian.
    """

    cubic: Floats
    cubic_terms: Floats
    quadratic: Floats
    quadratic_terms: Floats
    direction: Floats


def normal_forms(sites: Sites, jacobian: Floats, eigenvalue: Complexes) -> NormalForms:
    """For this `eigenvalue` of the residents' `jacobian`, which for a map is λ − 1."""
    result = NormalForms.of_nan(eigenvalue.size, {"direction": (len(jacobian),)})
    for form, is_own in ((_of_real, eigenvalue.imag == 0), (_of_pair, eigenvalue.imag != 0)):
        if (own := np.flatnonzero(is_own)).size:
            result.put(own, form(sites.take(own), jacobian[..., own], eigenvalue[own]))
    return result


def eigenvectors(jacobian: Floats, eigenvalue: Complexes, units: Floats) -> tuple[Complexes, ...]:
    """q, and the conjugate of p. In these `units`, q has the length 1."""
    q, p = (eigenvector(matrix, eigenvalue) for matrix in (jacobian, jacobian.swapaxes(0, 1)))
    q = q * (1 / np.sqrt(dot(squared_size(q), units * units)))
    return q, times(p, reciprocal(_projected(p, q)))


def _projected(p: Complexes, x: Complexes) -> Complexes:
    return sum(times(p, x))  # type: ignore[return-value]


def _of_real(sites: Sites, jacobian: Floats, eigenvalue: Complexes) -> NormalForms:
    q, p = (x.real for x in eigenvectors(jacobian, eigenvalue, sites.units))
    straight = sites.along(q, np.zeros(q.shape))
    # Where λ = 1 the Jacobian is singular, and only its part across q bends the manifold.
    is_singular: Mask = eigenvalue.real > -1
    regular = jacobian + is_singular * q[:, None] * p
    bend = -solved(regular, np.zeros_like(eigenvalue), complexes(straight.second, 0.0)).real
    third = sites.along(q, bend).third
    return NormalForms(
        cubic=dot(p, third) / 6,
        cubic_terms=dot(abs(p), abs(straight.third) + abs(third - straight.third)) / 6,
        quadratic=dot(p, straight.second) / 2,
        quadratic_terms=dot(abs(p), abs(straight.second)) / 2,
        direction=q,
    )


def _of_pair(sites: Sites, jacobian: Floats, eigenvalue: Complexes) -> NormalForms:
    q, p = eigenvectors(jacobian, eigenvalue, sites.units)
    directions = [2 * times(q, phase).real for phase in _PHASES]

    def harmonic(values: list[Floats], order: int) -> Complexes:
        waves = (x * phase.conjugate() ** order for x, phase in zip(values, _PHASES, strict=True))
        return sum(waves) * (1 / len(_PHASES))  # type: ignore[return-value]

    straight = [sites.along(u, np.zeros(u.shape)) for u in directions]
    second = [x.second for x in straight]
    doubled = 2 * eigenvalue + (times(eigenvalue, eigenvalue) if sites.model.is_map else 0)
    shift = -solved(jacobian, np.zeros_like(eigenvalue), harmonic(second, 0)).real
    overtone = -solved(jacobian, doubled, harmonic(second, 2))
    third = [
        sites.along(u, shift + 2 * times(overtone, phase * phase).real).third
        for u, phase in zip(directions, _PHASES, strict=True)
    ]
    resonant, direct = harmonic(third, 1), harmonic([x.third for x in straight], 1)
    factor = reciprocal(1 + eigenvalue) if sites.model.is_map else 1 / abs(eigenvalue.imag) + 0j
    p = times(p, factor * (1 / 6))
    sizes = [np.sqrt(squared_size(x)) for x in (p, direct, resonant - direct)]
    return NormalForms.of_nan(
        eigenvalue.size,
        {},
        cubic=_projected(p, resonant).real,
        cubic_terms=dot(sizes[0], sum(sizes[1:])),  # type: ignore[arg-type]
        direction=q.real,
    )
