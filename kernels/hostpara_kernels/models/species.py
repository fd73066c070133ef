"""The species of a typed map: the groups of states that can be absent together.

A set of states is *closed* if, once all of them are 0, they stay 0 whatever the others do (a
siphon, in Angeli, De Leenheer and Sontag, "A Petri net approach to the study of persistence in
chemical reaction networks"). Each smallest closed set is a species. It also gets the states that it
alone feeds, such as its own lagged copy. Arrivals from outside are overlooked, since they may be 0.

The equations are tried at a fixed table of values, with all parameters positive. So the species
do not depend on the sweep, and a term that is 0 at all of those values is missed.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import cache

import numpy as np
import sympy as sp

from hostpara_kernels import portable
from hostpara_kernels.arrays import Floats
from hostpara_kernels.symbolic.guarded import names_in
from hostpara_kernels.symbolic.numeric import evaluate

Group = tuple[str, ...]
_Decades = tuple[float, float]

# Each of so many sets of parameters is tried with each of so many states.
_PARAMETER_SETS, _STATE_SETS = 64, 16
# In powers of ten. Small parameters keep 1 − d and 1 − m positive.
_SMALL, _MIXED = (-1.0, -0.3), (-1.0, 1.0)
_ANY_SIZE, _SPARSE = (-2.0, 3.0), (-3.0, -2.0)
# Of more states than this, one is nearly always so large that exp(−their sum) underflows. So each
# set of them has its own upper limit, down to a decade above the lower.
_FEW_STATES = 6
# Where 0 gives 0/0 the first of these takes its place, and a result below the second counts as 0.
_ALMOST_ZERO, _NOTHING = 1e-100, 1e-30
# A value below this share of its usual size is 0 but for rounding.
_ROUNDING = 1e-12


def groups_of(updates: Mapping[str, sp.Expr], candidates: Sequence[str]) -> tuple[Group, ...]:
    """The species among the `candidates`, in the order of their states, but with the host first."""
    trials = _Trials(updates, candidates)
    cores, left = [], list(candidates)
    while core := trials.smallest_closed(left):
        left = [x for x in left if x not in core]
        if any(x in names_in(updates[y]) for x in core for y in core):
            cores.append(core)
    cores = _merged(cores, trials)
    # What hosts and parasitoids make together, such as the attacked larvae, is the parasitoid's.
    unclaimed = [x for x in candidates if not any(x in core for core in cores)]
    for core in sorted(cores, key=lambda core: not any(trials.eats(core, x) for x in cores)):
        fed = [x for x in unclaimed if not trials.has_arrivals(x)]
        core += [x for x in trials.largest_closed(core + fed) if x not in core]
        unclaimed = [x for x in unclaimed if x not in core]
    groups = [tuple(x for x in candidates if x in core) for core in cores]
    groups.sort(key=lambda group: candidates.index(group[0]))

    host = [x for x in groups if not any(trials.eats(x, other) for other in groups)][:1]
    return (*host, *(group for group in groups if group not in host))


def _merged(cores: list[list[str]], trials: "_Trials") -> list[list[str]]:
    """Sets that each vanish at once without the other, as two sexes do, are one."""
    merged: list[list[str]] = []
    for core in cores:
        partners = (x for x in merged if trials.needs(x, core) and trials.needs(core, x))
        if partner := next(partners, None):
            partner += core
        else:
            merged.append(core)
    return merged


class _Trials:
    """Values have a row for each set of parameters, and a column for each set of states."""

    def __init__(self, updates: Mapping[str, sp.Expr], candidates: Sequence[str]) -> None:
        self._updates = updates
        self._reads = {x: frozenset(names_in(update)) for x, update in updates.items()}
        # The search asks the same of a state many times, since most read only a few others.
        self._vanishes_without = cache(self._try_without)
        self._any, self._sparse = self._table(_SMALL, _ANY_SIZE), self._table(_SMALL, _SPARSE)
        self._when_sparse = cache(lambda state, without: self._next(state, self._sparse, without))
        self._usual = {x: self._next(x, self._any) for x in candidates}
        self._arrivals = {x: self._next(x, self._any, without=candidates) for x in candidates}
        mixed = self._table(_MIXED, _ANY_SIZE)
        self._stay_positive = {
            x for x in candidates if (self._next(x, mixed) >= 0).all(axis=1).any()
        }

    def smallest_closed(self, states: Sequence[str]) -> list[str]:
        closed = self.largest_closed(states)
        for state in reversed(closed):
            closed = self.largest_closed([x for x in closed if x != state]) or closed
        return closed

    def largest_closed(self, states: Sequence[str]) -> list[str]:
        kept = [x for x in states if self._vanishes(x, without=states)]
        return kept if len(kept) == len(states) else self.largest_closed(kept)

    def needs(self, group: Collection[str], other: Collection[str]) -> bool:
        return all(self._vanishes(x, without=other) for x in group)

    def eats(self, group: Collection[str], other: Collection[str]) -> bool:
        """Whether it gains from the other, and the other loses by it, while both are sparse."""
        return self._effect(other, on=group) > 0 > self._effect(group, on=other)

    def has_arrivals(self, state: str) -> bool:
        return bool((self._arrivals[state] > 0).any())

    def _effect(self, cause: Collection[str], on: Collection[str]) -> int:
        present, absent = (
            sum(self._when_sparse(x, self._reads[x].intersection(gone)) for x in on)
            for gone in ((), cause)
        )
        with np.errstate(invalid="ignore"):
            gains, loses = present > absent, present < absent
        return int(np.count_nonzero(gains) - np.count_nonzero(loses))

    def _vanishes(self, state: str, without: Collection[str]) -> bool:
        return self._vanishes_without(state, self._reads[state].intersection(without))

    def _try_without(self, state: str, without: frozenset[str]) -> bool:
        usual, rest = self._usual[state], self._next(state, self._any, without)
        with np.errstate(invalid="ignore"):
            if state in self._stay_positive:
                rest = rest - np.nan_to_num(self._arrivals[state])
            is_real = np.isfinite(usual) & ~np.isnan(rest)
            return bool(is_real.any() and (abs(rest) <= _ROUNDING * abs(usual))[is_real].all())

    def _next(self, state: str, table: dict[str, Floats], without: Collection[str] = ()) -> Floats:
        update, shape = self._updates[state], (_PARAMETER_SETS, _STATE_SETS)
        value = evaluate(update, table | dict.fromkeys(without, 0.0))
        if without and np.isnan(value).any():
            limit = evaluate(update, table | {x: _ALMOST_ZERO * table[x] for x in without})
            value = np.where(np.isnan(value), np.where(abs(limit) < _NOTHING, 0, limit), value)
        return np.broadcast_to(value, shape)

    def _table(self, parameters: _Decades, states: _Decades) -> dict[str, Floats]:
        bits, table = np.random.PCG64(0), {}
        has_many = len(self._updates) > _FEW_STATES
        for name in sorted({*names_in(*self._updates.values()), *self._updates}):
            is_state = name in self._updates
            low, high = states if is_state else parameters
            shares = bits.random_raw((1, _STATE_SETS) if is_state else (_PARAMETER_SETS, 1)) / 2**64
            top = np.linspace(high, low + 1, _STATE_SETS) if is_state and has_many else high
            table[name] = portable.power(10, low + (top - low) * shares)
        # An exponent such as q − 1 is meant to be positive.
        exponents = {x.exp for new in self._updates.values() for x in new.atoms(sp.Pow)}
        negative = [x for x in exponents if x.is_Add and (evaluate(x, table) < 0).all()]
        return table | {x: 1 + table[x] for x in names_in(*negative) if x not in self._updates}
