"""A proportion among independent trials, with an interval that covers it even at 0 and 1.

The interval is the exact one of Clopper and Pearson, "The use of confidence or fiducial limits
illustrated in the case of the binomial". It holds the truth at least 95% of the time.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from hostpara_kernels.arrays import Floats, Indices

# The chance that the truth lies beyond one end.
_TAIL = 0.025


class Proportion(NamedTuple):
    value: Floats
    low: Floats
    high: Floats

    @property
    def error(self) -> Floats:
        """Half the way to the further end, so that two errors each way hold the whole interval.

        With many of both outcomes this is the usual √(p (1 − p) / n), but it is never 0.
        """
        return np.maximum(self.value - self.low, self.high - self.value) / 2


def proportion(count: Indices | Floats | int, trials: Indices | Floats | int) -> Proportion:
    """All is NaN without a trial."""
    n = np.where(np.greater(trials, 0), trials, np.nan)
    return Proportion(count / n, _lower_end(count, n), 1 - _lower_end(n - count, n))


def _lower_end(count: Indices | Floats | int, n: Floats) -> Floats:
    # Each takes microseconds, and a survival curve has the same few counts many times over.
    pairs, places = np.unique(count + 1j * (n - count + 1), return_inverse=True)
    ends = betaincinv(pairs.real, pairs.imag, _TAIL)[places].reshape(np.broadcast(count, n).shape)
    return np.where(np.equal(count, 0), 0 * n, ends)
