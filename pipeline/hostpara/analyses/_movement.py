"""The parameters of movement between cells, shared by `[dispersal]` and `[lattice]`."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from hostpara.errors import InputError
from hostpara.keywords import suggestion
from hostpara_kernels.lattice.community import states_named
from hostpara_kernels.models.description import Model
from hostpara_kernels.models.parameter import Parameter
from hostpara_kernels.symbolic.intervals import Ranges
from hostpara_kernels.symbolic.parse import plain

# In a user's own map of two states, d_h moves the first state and d_p the second.
DISPERSAL_PARAMETERS = (
    Parameter.fraction("d_h", "fraction of hosts that disperses"),
    Parameter.fraction("d_p", "fraction of parasitoids that disperses", "d_h"),
)
DISPERSAL_NAMES = tuple(parameter.name for parameter in DISPERSAL_PARAMETERS)


def read_fractions(given: Any) -> dict[str, float | str]:
    """The option `dispersal` as it was typed."""
    if not isinstance(given, Mapping):
        raise ValueError('must give each state its fraction, as in { L = 0, A = "d_h", P = "d_p" }')
    return {state: read_fraction(x, state) for state, x in given.items()}


def read_fraction(given: Any, owner: str) -> float | str:
    if isinstance(given, str) and plain(given).isidentifier():
        return plain(given)
    if type(given) in (int, float) and 0 <= given <= 1:
        return float(given)
    raise ValueError(
        f"{owner} needs a number from 0 to 1, or the name of a parameter in quotes; "
        "a formula gets its name under [parameters]"
    )


def dispersal_parameters(
    model: Model, names: Collection[str], varied: Collection[str]
) -> tuple[Parameter, ...]:
    """The fractions of these names, unless they are the model's own."""
    d_h, d_p = DISPERSAL_PARAMETERS
    # A d_h that differs from cell to cell cannot be the default of one d_p.
    usual = {"d_h": d_h, "d_p": replace(d_p, default=None) if "d_h" in varied else d_p}
    declared = {*names, "d_h"} if "d_p" in names else names
    return tuple(
        usual.get(name) or Parameter.fraction(name, "fraction that disperses")
        for name in sorted(declared)
        if name in usual or name not in model.parameter_names
    )


def check_states(given: Collection[str], model: Model) -> None:
    """Those that the option `dispersal` names."""
    for name in given:
        check_named(name, model, "lattice.dispersal")
    named = {i for name in given for i in states_named(model, name)}
    missing = [state.name for i, state in enumerate(model.visible) if i not in named]
    if given and missing:
        raise InputError(
            f"lattice.dispersal: every state needs a fraction; add {missing[0]} = 0 if it stays put"
        )


def check_fraction(fraction: float | str, ranges: Ranges, key: str) -> None:
    """One of the model's own parameters has not been held to that range yet."""
    low, high = ranges.get(fraction, (0, 1)) if isinstance(fraction, str) else (0, 1)
    if not 0 <= low <= high <= 1:
        raise InputError(
            f"{key}: {fraction} is a fraction here, but runs from {low:g} to {high:g}; "
            "keep it from 0 to 1, or name another parameter"
        )


def check_named(name: str, model: Model, key: str) -> None:
    if not states_named(model, name):
        known = dict.fromkeys([x.name for x in model.visible] + [x.name for x in model.species])
        advice = suggestion(name, known, "states and species")
        raise InputError(f"{key}: the model has no state or species {name}. {advice}")
