"""The `[environment]` table: parameters that are drawn afresh each generation."""

from collections.abc import Collection
from typing import Any

import sympy as sp

from hostpara.analyses._environment import EnvironmentTable
from hostpara.keywords import keyword, suggestion
from hostpara.spec.names import Key, Refusal, checked_name, shown, table, with_keywords
from hostpara.spec.values import read_value
from hostpara_kernels.models.chance import DISTRIBUTIONS, Fluctuation
from hostpara_kernels.symbolic.functions import Abs, symbol
from hostpara_kernels.symbolic.guarded import names_in
from hostpara_kernels.symbolic.parse import meant, plain

ENVIRONMENT = "environment"
_SETTINGS = ("cv", "sd", "autocorrelation")
_EXAMPLE = '{ distribution = "lognormal", cv = 0.2 }'
# The keys that a distribution has under [parameters].
_HINTS = dict.fromkeys(
    ("mean", "mode", "low", "high", "a", "b", "meanlog", "sdlog"),
    "Here the mean is the parameter's own value under [parameters], and cv or sd sets the spread",
)


def read_environment(given: Any, names: Collection[str]) -> EnvironmentTable:
    """`names` are those that the parameters are known by."""
    normal, fluctuations = {}, {}
    for word, entry in table(given, (ENVIRONMENT,)).items():
        name, key = checked_name(meant(plain(word), names), (ENVIRONMENT,)), (ENVIRONMENT, word)
        if name in normal:
            raise Refusal(key, f"{name} is given twice; remove one")
        if not isinstance(entry, dict):
            raise Refusal(key, f"must be a table such as {_EXAMPLE}, not {shown(entry)}")
        normal[name], fluctuations[name] = _read_entry(name, entry, names, key)
    order = sorted(normal)
    return EnvironmentTable({x: normal[x] for x in order}, tuple(fluctuations[x] for x in order))


def _read_entry(
    name: str, entry: dict[str, Any], names: Collection[str], key: Key
) -> tuple[dict[str, Any], Fluctuation]:
    words = with_keywords(entry, ["distribution", *_SETTINGS], key, _HINTS)
    if "distribution" not in words or ("cv" in words) == ("sd" in words):
        raise Refusal(key, f"needs a distribution, and either cv or sd, as in {_EXAMPLE}")
    stated = words["distribution"]
    if (distribution := keyword(str(stated), DISTRIBUTIONS)) is None:
        advice = suggestion(str(stated), DISTRIBUTIONS, "distributions of a year's draw")
        raise Refusal((*key, "distribution"), f"{shown(stated)} is not a choice. {advice}")
    normal: dict[str, Any] = {"distribution": distribution}
    formulas = {"autocorrelation": sp.S.Zero}
    for setting in (x for x in _SETTINGS if x in words):
        value = read_value(words[setting], (*key, setting))
        if value.formula is None:
            raise Refusal(
                (*key, setting),
                f'is one number or a formula; to sweep it, write {setting} = "{setting}_{name}" '
                f"and give {setting}_{name} its values under [parameters]",
            )
        spellings = {symbol(x): symbol(meant(x, names)) for x in names_in(value.formula)}
        formulas[setting] = value.formula.xreplace(spellings)
        if setting != "autocorrelation" or value.normal != 0:
            normal[setting] = value.normal
    sd = formulas["sd"] if "sd" in formulas else formulas["cv"] * Abs(symbol(name))
    return normal, Fluctuation(name, distribution, sd, formulas["autocorrelation"])
