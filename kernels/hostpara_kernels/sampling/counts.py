"""Random counts inside a kernel, exact in distribution, at a cost that does not grow with them.

Small means are drawn by inversion, and the rest by transformed rejection (Hörmann, "The transformed
rejection method for generating Poisson random variables" and "The generation of binomial random
variates"). Counts are floats, so beyond 2^53 they are rounded as any float is.

**One draw, one counter.** Each sampler takes a stream's `key` and a `counter`, and has the
`substream` of these to itself, however many numbers it needs. So give each draw of a stream its own
counter, such as generation × draws + draw, or nest: `substream(key, generation)`, and then 0, 1, ….

An argument that is out of range, infinite or NaN gives NaN, and never stalls the other lanes.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from hostpara_kernels.sampling.normal import normal_pair, substream, uniform_at
from hostpara_kernels.sampling.stirling import surprise
from hostpara_kernels.simd import (
    Vector,
    exp,
    floor,
    fma,
    lanewise,
    log,
    log1p,
    only_where,
    repeat_while,
    sqrt,
    where,
)

# Hörmann's hats cover the distributions from this mean on.
_REJECTION_FROM = 10.0
# And his squeezes hold for uniform numbers this near to the middle.
_SQUEEZED_WITHIN = 0.43
# Inversion ends where the chances left are too small for a uniform number to tell from 0.
_NEGLIGIBLE = 2.0**-60
# Beyond this size, a negative binomial's gamma factor is 1 to the last bit.
_POISSON_FROM = 1e34
# No count is negative, so this marks a lane that has none yet.
_PENDING = -1.0


@lanewise
def poisson(key: Vector, counter: Vector | int, mean: Vector) -> Vector:
    own = substream(key, counter)
    is_small = (mean > 0) & (mean < _REJECTION_FROM)
    is_large = (mean >= _REJECTION_FROM) & (mean < math.inf)

    def small() -> Vector:
        return _inverted(own, where(is_small, exp(-mean), 0.0), lambda k: mean / k)

    def large() -> Vector:
        root = sqrt(mean)
        b = fma(2.53, root, 0.931)
        scale = (1.1239 + 1.1328 / (b - 3.4)) * root * math.sqrt(math.tau)
        hat = _Hat(fma(0.02483, b, -0.059), b, mean, 0.43, scale, 0.9277 - 3.6224 / (b - 2.0))
        return _by_rejection(own, is_large, hat, lambda k: -surprise(k, mean, k - mean))

    return only_where(is_large, large, only_where(is_small, small, where(mean == 0, 0.0, math.nan)))


@lanewise
def binomial(key: Vector, counter: Vector | int, trials: Vector, chance: Vector) -> Vector:
    """The successes among a whole number of trials."""
    own, is_likely = substream(key, counter), chance > 0.5
    p = where(is_likely, 1.0 - chance, chance)
    q, mean = 1.0 - p, trials * p
    is_valid = (p >= 0) & (trials >= 0) & (trials < math.inf) & (floor(trials) == trials)
    is_small = is_valid & (mean > 0) & (mean < _REJECTION_FROM)
    is_large = is_valid & (mean >= _REJECTION_FROM)

    def small() -> Vector:
        of_none, odds = where(is_small, exp(trials * log1p(-p)), 0.0), p / q
        return _inverted(own, of_none, lambda k: odds * (trials - k + 1.0) / k)

    def log_weight(k: Vector) -> Vector:
        both = surprise(k, mean, k - mean) + surprise(trials - k, trials * q, mean - k)
        return where(k <= trials, -both, -math.inf)

    def large() -> Vector:
        spread = sqrt(mean * q)
        b, at_mode = fma(2.53, spread, 1.15), log_weight(floor(mean + p))
        a, scale = fma(0.0248, b, fma(0.01, p, -0.0873)), (2.83 + 5.1 / b) * spread
        hat = _Hat(a, b, mean, 0.5, scale, 0.92 - 4.2 / b)
        return _by_rejection(own, is_large, hat, lambda k: log_weight(k) - at_mode)

    rarer = only_where(is_large, large, only_where(is_small, small, where(is_valid, 0.0, math.nan)))
    return where(is_likely, trials - rarer, rarer)


@lanewise
def negative_binomial(key: Vector, counter: Vector | int, mean: Vector, size: Vector) -> Vector:
    """With the variance mean + mean²/size: a Poisson count whose mean has a gamma distribution."""
    own = substream(key, counter)
    factor = where(size > _POISSON_FROM, 1.0, _gamma(substream(own, 1), size) / size)
    # Nobody has no offspring, whatever their number makes of the size.
    return poisson(own, 2, where(mean > 0, mean * factor, mean))


@lanewise
def rounded_at_random(key: Vector, counter: Vector | int, x: Vector) -> Vector:
    """One of the two whole numbers beside x, so that the mean is x."""
    below = floor(x)
    return where(uniform_at(substream(key, counter), 1) <= x - below, below + 1.0, below)


class _Search(NamedTuple):
    """`left` is the uniform number less the chances up to k."""

    k: Vector
    next_chance: Vector
    left: Vector


def _inverted(key: Vector, of_none: Vector, ratio: Callable[[Vector], Vector]) -> Vector:
    """From the chance of 0, and the `ratio` of the chance of each k to that of k − 1."""

    def following(state: _Search) -> _Search:
        k = state.k + 1.0
        return _Search(k, state.next_chance * ratio(k + 1.0), state.left - state.next_chance)

    zero = Vector.of(0.0)
    start = _Search(zero, of_none * ratio(zero + 1.0), uniform_at(key, 0) - of_none)
    return repeat_while(lambda x: (x.left > 0) & (x.next_chance > _NEGLIGIBLE), following, start).k


class _Hat(NamedTuple):
    """Hörmann's a and b. The hat is centred on `mean` + `shift`, and has this `scale`. Away from
    its tails, this `squeeze` of its height is sure to lie under the distribution.
    """

    a: Vector
    b: Vector
    mean: Vector
    shift: float
    scale: Vector
    squeeze: Vector


def _by_rejection(
    key: Vector, is_wanted: Vector, hat: _Hat, log_weight: Callable[[Vector], Vector]
) -> Vector:
    # The fraction is added apart, or a large mean would round the candidates unevenly.
    whole = floor(hat.mean)
    fraction = hat.mean - whole + hat.shift

    def attempt(number: Vector, is_pending: Vector) -> tuple[Vector, Vector]:
        u, v = uniform_at(key, 2 * number + 1) - 0.5, uniform_at(key, 2 * number + 2)
        inverse = 1.0 / (0.5 - abs(u))
        k = whole + floor(fma(fma(2.0 * hat.a, inverse, hat.b), u, fraction))

        def is_under() -> Vector:
            # An exponential needs no division, and a logarithm of the other side would take two.
            slope = fma(hat.a * inverse, inverse, hat.b)
            return (k >= 0) & (v * hat.scale <= slope * exp(log_weight(k)))

        is_sure = (abs(u) <= _SQUEEZED_WITHIN) & (v <= hat.squeeze)
        return k, only_where(is_pending & ~is_sure, is_under, is_sure)

    return _first_accepted(is_wanted, attempt)


def _first_accepted(
    is_wanted: Vector, attempt: Callable[[Vector, Vector], tuple[Vector, Vector]]
) -> Vector:
    def again(state: tuple[Vector, Vector]) -> tuple[Vector, Vector]:
        value, number = state
        candidate, is_accepted = attempt(number, value == _PENDING)
        return where(is_accepted, candidate, _PENDING), number + 1

    start = where(is_wanted, _PENDING, math.nan), Vector.of(0, "bits")
    return repeat_while(lambda state: state[0] == _PENDING, again, start)[0]


def _gamma(key: Vector, shape: Vector) -> Vector:
    """By Marsaglia and Tsang, "A simple method for generating gamma variables"."""
    d = where(shape < 1, shape + 1.0, shape) - 1 / 3
    c = 1.0 / sqrt(9.0 * d)
    for_normals, for_tests = substream(key, 1), substream(key, 2)

    def attempt(number: Vector, is_pending: Vector) -> tuple[Vector, Vector]:
        z = normal_pair(for_normals, number)[0]
        w = c * z
        # (1 + w)³ − 1 and its logarithm, which keep their digits at a large shape.
        growth, logarithm = w * fma(w, w + 3.0, 3.0), 3.0 * log1p(w)
        bound = fma(0.5 * z, z, d * (logarithm - growth))
        return fma(d, growth, d), (growth > -1) & (log(uniform_at(for_tests, number)) < bound)

    value = _first_accepted((shape > 0) & (shape <= _POISSON_FROM), attempt)
    return where(shape < 1, value * exp(log(uniform_at(key, 3)) / shape), value)
