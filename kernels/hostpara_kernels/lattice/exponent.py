"""The largest Lyapunov exponent of a run, from the growth of its tangent vector."""

import math

import numpy as np

from hostpara_kernels.lattice.records import STRETCH
from hostpara_kernels.lattice.run import Run
from hostpara_kernels.lattice.trends import SHORTEST, block_means, bump

_BLOCKS = 4
# An estimate is withheld if its error is above this, and above a tenth of its own size.
_USEFUL_ERROR = 0.05


def exponent(run: Run) -> tuple[float, float]:
    """The exponent over the measured generations, and an estimate of its error."""
    setup = run.setup
    if setup.steps < SHORTEST or run.generation < setup.generations:
        return math.nan, math.nan
    with np.errstate(divide="ignore"):
        rates = np.log(run.records.history[setup.transient + 1 :, :, STRETCH].sum(axis=1))
    if not np.isfinite(rates).all():
        lost = np.isneginf(rates[-len(rates) // _BLOCKS :]).sum()
        # Fresh tangents that all vanish mean a superstable state; one loss may be an accident.
        return (-math.inf, 0.0) if lost >= 2 else (math.nan, math.nan)
    value = float((rates * bump(len(rates))).sum())
    scatter = block_means(rates, _BLOCKS).std(ddof=1) / math.sqrt(_BLOCKS)
    # A lattice has many modes close to the leading one, and they leave a bias of up to 1/age.
    age = setup.transient - run.rules.tangent_from + setup.steps / 2
    error = float(scatter + 1 / age)
    return (value, error) if error < max(_USEFUL_ERROR, abs(value) / 10) else (math.nan, math.nan)
