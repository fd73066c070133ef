"""The largest Lyapunov exponent of a run: the mean log growth of its tangent vector.

The mean has smooth weights, and its error comes from the scatter between a few blocks. A lattice
has many modes close to the leading one, and they leave a bias of up to 1 over the tangent's age,
which is added to the error. So an exponent near 0 needs a long run.
"""

import math
from typing import NamedTuple

import numpy as np

from hostpara_kernels import portable
from hostpara_kernels.lattice.run import Run
from hostpara_kernels.lattice.trends import SHORTEST, block_means, bump

_BLOCKS = 4
# An estimate is withheld if its error is above this, and above its own size over the divisor.
_USEFUL_ERROR, _USEFUL_DIVISOR = 0.05, 10
# Fresh tangents that vanish this often mean a superstable state; one loss may be an accident.
_LOSSES_IF_SUPERSTABLE = 2


class Exponent(NamedTuple):
    value: float = math.nan
    error: float = math.nan


def exponent(run: Run) -> Exponent:
    """Over the measured generations."""
    options = run.options
    if options.steps < SHORTEST or run.generation < options.generations:
        return Exponent()
    rates = portable.log(run.history.stretch[options.transient + 1 :].sum(axis=1))
    if not np.isfinite(rates).all():
        losses = np.isneginf(rates[-len(rates) // _BLOCKS :]).sum()
        return Exponent(-math.inf, 0.0) if losses >= _LOSSES_IF_SUPERSTABLE else Exponent()
    value = float((rates * bump(len(rates))).sum())
    scatter = block_means(rates, _BLOCKS).std(ddof=1) / math.sqrt(_BLOCKS)
    age = options.transient - options.tangent_from + options.steps / 2
    error = float(scatter + 1 / age)
    is_useful = error < max(_USEFUL_ERROR, abs(value) / _USEFUL_DIVISOR)
    return Exponent(value, error) if is_useful else Exponent()
