"""The `[sample]` table: an axis of points that are drawn from distributions.

With `sensitivity`, each row of the design becomes d + 2 points for d drawn parameters: a point A,
then A with each parameter in turn taken from a second point B, and then B (Saltelli et al.,
"Variance based sensitivity analysis of model output. Design and estimator for the total sensitivity
index"). B's columns are always set aside, so that A is the same with and without it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hostpara.keywords import keyword, suggestion
from hostpara.spec.designs import DESIGNS, Design
from hostpara.spec.distributions import Distribution
from hostpara.spec.listing import SAMPLE, Axis, pieces
from hostpara.spec.names import Refusal, shown, table, with_keywords
from hostpara.spec.numbers import read_number
from hostpara_kernels.arrays import Floats, Indices
from hostpara_kernels.symbolic.intervals import Interval

# The points' numbers are held in memory, though their values never are.
MAX_SAMPLE = 10**8
# A Latin hypercube is held whole by the driver and by every worker: this is 160 MB.
MAX_LATIN_VALUES = 2 * 10**7
_DEFAULTS = {"n": 1024, "method": "sobol", "seed": 0, "sensitivity": False}
_MAX_SEED = 2**32 - 1


@dataclass(frozen=True, eq=False)
class Sample:
    n: int
    method: str
    seed: int
    sensitivity: bool
    distributions: Mapping[str, Distribution]

    @property
    def normal(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _DEFAULTS}

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(self.distributions)

    @property
    def points_per_row(self) -> int:
        return len(self.distributions) + 2 if self.sensitivity else 1

    @cached_property
    def axis(self) -> Axis:
        return Axis(SAMPLE, np.arange(self.n * self.points_per_row, dtype=np.int32), "sample")

    @cached_property
    def _design(self) -> Design:
        return DESIGNS[self.method](self.n, 2 * len(self.distributions), self.seed)

    def _columns_of(self, parameter: str) -> list[int]:
        """Its column of the design in A, and in B if that is used."""
        in_a = self.parameters.index(parameter)
        return [in_a, in_a + len(self.distributions)] if self.sensitivity else [in_a]

    def column(self, parameter: str, positions: Indices) -> Floats:
        rows, within = np.divmod(positions, self.points_per_row)
        in_a, *others = self._columns_of(parameter)
        u = self._design(in_a, rows)
        for in_b in others:
            from_b = (within == in_a + 1) | (within == self.points_per_row - 1)
            u[from_b] = self._design(in_b, rows[from_b])
        return self.distributions[parameter].quantile(u)

    @cached_property
    def extremes(self) -> dict[str, Interval]:
        extremes = {}
        for name, distribution in self.distributions.items():
            columns = self._columns_of(name)
            draws = (self._design(j, rows) for j in columns for rows in pieces(self.n))
            ends = np.array([(u.min(), u.max()) for u in draws])
            extremes[name] = Interval(*distribution.quantile(np.array([ends.min(), ends.max()])))
        return extremes

    def place(self, position: int, parameter: str) -> str:
        return f"sample {position}"


def read_sample(given: Any, distributions: Mapping[str, Distribution]) -> Sample | None:
    """`given` is None without a table."""
    if given is None:
        if distributions:
            raise Refusal(
                ("parameters", next(iter(distributions))),
                "is drawn from a distribution; add a [sample] table, with n = 1024 or so",
            )
        return None
    options = _DEFAULTS | with_keywords(table(given, (SAMPLE,)), _DEFAULTS, (SAMPLE,))
    if not distributions:
        raise Refusal(
            (SAMPLE,),
            "no parameter is drawn; give one a distribution under [parameters], as in "
            'R = { distribution = "uniform", low = 3, high = 8 }',
        )
    method = keyword(str(options["method"]), DESIGNS)
    if method is None:
        advice = suggestion(str(options["method"]), DESIGNS, "methods")
        raise Refusal((SAMPLE, "method"), f"{shown(options['method'])} is not a choice. {advice}")
    if not isinstance(sensitivity := options["sensitivity"], bool):
        raise Refusal((SAMPLE, "sensitivity"), f"must be true or false, not {shown(sensitivity)}")
    n, seed = _whole(options, "n", 1, MAX_SAMPLE), _whole(options, "seed", 0, _MAX_SEED)
    sample = Sample(n, method, seed, sensitivity, distributions)
    _check_size(sample)
    return sample


def _whole(options: Mapping[str, Any], name: str, least: int, most: int) -> int:
    number = read_number(options[name], (SAMPLE, name))
    if not least <= number <= most or number % 1:
        raise Refusal((SAMPLE, name), f"must be a whole number from {least} to {most:,}")
    return int(number)


def _check_size(sample: Sample) -> None:
    if (size := sample.n * sample.points_per_row) > MAX_SAMPLE:
        raise Refusal(
            (SAMPLE, "n"),
            f"with sensitivity this makes {size:,} points, and the limit is {MAX_SAMPLE:,}; "
            f"lower n to {MAX_SAMPLE // sample.points_per_row:,}",
        )
    columns = len(sample.distributions) * (2 if sample.sensitivity else 1)
    if sample.method == "latin" and sample.n * columns > MAX_LATIN_VALUES:
        raise Refusal(
            (SAMPLE, "n"),
            f"a Latin hypercube is held in memory, so here n is at most "
            f'{MAX_LATIN_VALUES // columns:,}; lower it, or use method = "sobol"',
        )
