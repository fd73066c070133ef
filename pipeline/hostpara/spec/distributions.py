"""The distributions that a parameter may be drawn from, each by its quantile function."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hostpara.keywords import keyword, suggestion
from hostpara.spec.names import Key, Refusal, shown, with_keywords
from hostpara.spec.numbers import read_number
from hostpara_kernels import portable
from hostpara_kernels.arrays import Floats

# Beyond so many standard deviations, the tail of a normal distribution is too thin for a float.
_FURTHEST_TAIL = 30


def _uniform(u: Floats, low: float, high: float) -> Floats:
    return low + (high - low) * u


def _loguniform(u: Floats, low: float, high: float) -> Floats:
    return portable.exp(_uniform(u, float(portable.log(low)), float(portable.log(high))))


def _normal(u: Floats, mean: float, sd: float, low: float, high: float) -> Floats:
    from scipy.special import ndtr, ndtri

    if low > mean:  # the upper tail has no digits left, so its mirror image is drawn
        return -_normal(1 - u, -mean, sd, -high, -low)
    below, above = ndtr((low - mean) / sd), ndtr((high - mean) / sd)
    return np.asarray(mean + sd * ndtri(_uniform(u, below, above)))


def _lognormal(u: Floats, mean: float, cv: float, low: float, high: float) -> Floats:
    return mean * portable.exp(_normal(u, **_exponent_of_lognormal(mean, cv, low, high)))


def _exponent_of_lognormal(mean: float, cv: float, low: float, high: float) -> dict[str, float]:
    """The normal distribution of the logarithm of a value over the mean."""
    variance = float(portable.log1p(cv * cv))
    low, high = (float(portable.log(end / mean)) if end > 0 else -math.inf for end in (low, high))
    return {"mean": -variance / 2, "sd": math.sqrt(variance), "low": low, "high": high}


def _beta(u: Floats, a: float, b: float, low: float, high: float) -> Floats:
    from scipy.special import betaincinv

    return _uniform(betaincinv(a, b, u), low, high)


def _triangular(u: Floats, low: float, mode: float, high: float) -> Floats:
    peak = (mode - low) / (high - low)
    share = np.where(u < peak, np.sqrt(u * peak), 1 - np.sqrt((1 - u) * (1 - peak)))
    return _uniform(share, low, high)


@dataclass(frozen=True)
class _Family:
    """`positive` names the arguments that must be above 0."""

    quantile: Callable[..., Floats]
    required: tuple[str, ...]
    optional: Mapping[str, float] = field(default_factory=dict)
    positive: tuple[str, ...] = ()
    is_logarithmic: bool = False


_FAMILIES = {
    "uniform": _Family(_uniform, ("low", "high")),
    "loguniform": _Family(_loguniform, ("low", "high"), positive=("low",), is_logarithmic=True),
    "normal": _Family(_normal, ("mean", "sd"), {"low": -math.inf, "high": math.inf}, ("sd",)),
    "lognormal": _Family(
        _lognormal,
        ("mean", "cv"),
        {"low": 0.0, "high": math.inf},
        ("mean", "cv", "high"),
        is_logarithmic=True,
    ),
    "beta": _Family(_beta, ("a", "b"), {"low": 0.0, "high": 1.0}, ("a", "b")),
    "triangular": _Family(_triangular, ("low", "mode", "high")),
}
# In R these are on the log scale, so the nearest key would be a wrong suggestion.
_HINTS = dict.fromkeys(
    ("meanlog", "sdlog"),
    "A lognormal takes the mean and cv of the parameter itself: "
    "mean = exp(meanlog + sdlog^2 / 2), and cv = sqrt(exp(sdlog^2) - 1)",
)
ARGUMENTS = {name for x in _FAMILIES.values() for name in (*x.required, *x.optional)}


@dataclass(frozen=True)
class Distribution:
    name: str
    arguments: Mapping[str, float]

    @property
    def normal(self) -> dict[str, Any]:
        """As JSON data, without the arguments that have their default."""
        defaults = _FAMILIES[self.name].optional
        stated = {name: x for name, x in self.arguments.items() if x != defaults.get(name)}
        return {"distribution": self.name, **stated}

    @property
    def is_logarithmic(self) -> bool:
        return _FAMILIES[self.name].is_logarithmic

    def quantile(self, u: Floats) -> Floats:
        with np.errstate(all="ignore"):  # what overflows is refused as out of range
            values = _FAMILIES[self.name].quantile(u, **self.arguments)
        ends = self.arguments.get("low", -math.inf), self.arguments.get("high", math.inf)
        return np.asarray(np.clip(values, *ends) + 0.0)  # −0 and 0 are one value


def is_distribution(given: Mapping[str, Any]) -> bool:
    return any(keyword(word, ["distribution", *ARGUMENTS]) for word in given)


def read_distribution(given: Mapping[str, Any], key: Key) -> Distribution:
    stated = next((word for word in given if keyword(word, ["distribution"])), None)
    if stated is None:
        raise Refusal(
            key,
            'a distribution needs its name, as in { distribution = "uniform", low = 3, high = 8 }, '
            "and an axis needs start, stop and num",
        )
    name = keyword(str(given[stated]), _FAMILIES)
    if name is None:
        advice = suggestion(str(given[stated]), _FAMILIES, "distributions")
        raise Refusal((*key, "distribution"), f"{shown(given[stated])} is not a choice. {advice}")
    family = _FAMILIES[name]
    names = [*family.required, *family.optional]
    words = with_keywords({k: x for k, x in given.items() if k != stated}, names, key, _HINTS)
    if missing := [word for word in family.required if word not in words]:
        raise Refusal(
            key, f"a {name} distribution needs {', '.join(family.required)}; add {missing[0]}"
        )
    numbers = {**family.optional, **{k: read_number(x, (*key, k)) for k, x in words.items()}}
    _check(family, numbers, key)
    return Distribution(name, {word: numbers[word] for word in names})


def _check(family: _Family, numbers: Mapping[str, float], key: Key) -> None:
    for name, number in numbers.items():
        if not math.isfinite(number) and number != family.optional.get(name):
            raise Refusal((*key, name), f"must be finite, not {number}")
        if name in family.positive and number <= 0:
            raise Refusal((*key, name), f"must be above 0, not {number:g}")
    low, high = numbers.get("low", -math.inf), numbers.get("high", math.inf)
    if not low < high:
        raise Refusal((*key, "low"), f"must be below high, which is {high:g}")
    if "mode" in numbers and not low <= numbers["mode"] <= high:
        raise Refusal((*key, "mode"), f"must lie from low to high, {low:g} to {high:g}")
    normal = _exponent_of_lognormal(**numbers) if "cv" in numbers else numbers
    if "sd" in normal:
        gap = max(normal["low"] - normal["mean"], normal["mean"] - normal["high"])
        if gap > _FURTHEST_TAIL * normal["sd"]:
            raise Refusal(key, "nothing is left between low and high; move them towards the mean")
