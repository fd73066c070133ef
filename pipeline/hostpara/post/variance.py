"""Sobol indices: the shares of a quantity's variance that are due to each parameter.

The first-order index of a parameter x is Var(E[y | x]) / Var(y). Its total index is
E[Var(y | all but x)] / Var(y), which also counts its interactions.

Method
    On a grid these are finite sums. A sample has rows of points A, AB₁ … AB_d and B, where AB_k
    is A with parameter k from B. With y centred, the numerators are estimated by the means of
    y(B) (y(AB_k) − y(A)) and of ½ (y(A) − y(AB_k))², and the variance by that of A and B.

    An index is so a ratio of two means over the rows, and the delta method gives its standard
    error. That error is too small if only a few rows carry the variance, as for a rare class, and
    0 if the parameter mattered in none. So about four more rows of the size that carries the
    variance are added to it, as in the "plus four" interval of a proportion. Everything comes from
    sums, so the data are read twice, a chunk at a time.

Sources
    Saltelli et al., "Variance based sensitivity analysis of model output. Design and estimator for
    the total sensitivity index". Agresti and Coull, "Approximate is better than 'exact' for
    interval estimation of binomial proportions". The added rows' size is our choice.

Where it fails
    Rows are taken as independent, so the intervals are too wide for Sobol points of a smooth
    quantity. No interval allows for values far beyond any that the sample has met.
"""

from typing import Any, NamedTuple

import dask
import dask.array as da
import numpy as np

from hostpara_kernels.arrays import Floats

# 95% of a normal distribution lies within so many standard deviations.
_Z = 1.959964
# Values that differ by less than this share of their size differ only by rounding.
_ROUNDING = 64 * float(np.finfo(float).eps)
# A row's term in an index can be about this many times its term in the variance.
_LARGEST_TERM = 2


class Standardised(NamedTuple):
    """`values` are lazy, with mean 0 and a range of 2, or all 0 where they are constant."""

    values: da.Array
    is_constant: Any


class Estimate(NamedTuple):
    """A parameter's index, along the last axis, and the half-width of its 95% interval."""

    value: Floats
    margin: Floats


class Indices(NamedTuple):
    """`variance` is in the units of the values that were given. Where it is 0, indices are NaN."""

    first: Estimate
    total: Estimate
    variance: Floats


class _Sums(NamedTuple):
    """Over rows. A row's terms are u in an index, v in the variance and m in the mean."""

    u: Floats
    uu: Floats
    uv: Floats
    v: Floats
    vv: Floats
    m: Floats


def standardised(values: da.Array, varied: int) -> Standardised:
    """Finite values, made safe for powers along their last axes, however large their mean."""
    axes = tuple(range(-varied, 0))
    count = np.prod(values.shape[-varied:], dtype=float)
    low, high, mean = dask.compute(values.min(axes), values.max(axes), (values / count).sum(axes))
    scale = high / 2 - low / 2
    is_constant = scale <= _ROUNDING * np.maximum(abs(low), abs(high))
    scale = np.where(is_constant, np.inf, scale)
    centre, unit = np.expand_dims(mean, axes), np.expand_dims(scale, axes)
    return Standardised((values / 2 - centre / 2) / unit * 2, is_constant)


def on_grid(values: da.Array, factors: int) -> Indices:
    """The exact indices of the last axes."""
    axes = tuple(range(values.ndim - factors, values.ndim))
    of_means = [values.mean(tuple(x for x in axes if x != axis)).var(-1) for axis in axes]
    within = [values.var(axis).mean(axes[:-1]) for axis in axes]
    variance, first, total = dask.compute(values.var(axes), of_means, within)
    divisor = _positive(variance)[..., None]
    shares = (np.stack(parts, axis=-1) / divisor for parts in (first, total))
    exact = (Estimate(np.minimum(share, 1), np.zeros_like(share)) for share in shares)
    return Indices(next(exact), next(exact), variance)


def of_sample(values: da.Array, parameters: int) -> Indices:
    """Estimates from whole rows of the design, which lie one after another along the last axis."""
    width = parameters + 2
    rows = values.shape[-1] // width
    whole_rows = values.rechunk({-1: max(values.chunksize[-1] // width, 1) * width})
    *kept, along = whole_rows.chunks
    by_chunk = whole_rows.map_blocks(
        _sums_of_rows,
        width,
        chunks=(*kept, (1,) * len(along), (len(_Sums._fields),), (2 * parameters,)),
        new_axis=[values.ndim, values.ndim + 1],
        meta=np.empty((0,) * (values.ndim + 2)),
    )
    sums = _Sums(*np.moveaxis(by_chunk.sum(-3).compute(), -2, 0))
    spread = _positive(sums.v - sums.m**2 / rows)
    ratio, usual_term = sums.u / _positive(sums.v), sums.vv / _positive(sums.v)
    scatter = np.maximum(sums.uu - 2 * ratio * sums.uv + ratio**2 * sums.vv, 0)
    margin = _Z * np.sqrt(scatter + (_Z * _LARGEST_TERM * usual_term) ** 2) / spread
    first, total = map(Estimate, np.split(sums.u / spread, 2, -1), np.split(margin, 2, -1))
    return Indices(first, total, np.nan_to_num(spread[..., 0]) / rows)


def _sums_of_rows(chunk: Floats, width: int) -> Floats:
    """The fields of `_Sums`, each for every first-order index and then every total one."""
    rows = chunk.reshape(*chunk.shape[:-1], -1, width)
    a, mixed, b = rows[..., :1], rows[..., 1:-1], rows[..., -1:]
    u = np.concatenate([b * (mixed - a), (mixed - a) ** 2 / 2], axis=-1)
    v = (a**2 + b**2) / 2
    sums = [x.sum(-2) for x in _Sums(u, u * u, u * v, v, v * v, (a + b) / 2)]
    return np.stack(np.broadcast_arrays(*sums), axis=-2)[..., None, :, :]


def _positive(divisor: Floats) -> Floats:
    """NaN for a sum of squares of values of order 1 that is 0 but for rounding."""
    return np.where(divisor > _ROUNDING, divisor, np.nan)
