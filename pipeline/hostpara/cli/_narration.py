"""The results for one point: sentences first, then every number."""

import math
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hostpara.analyses._contract import Variable
from hostpara.plan import Plan
from hostpara_kernels.classes import Presence
from hostpara_kernels.models.description import Model
from hostpara_kernels.points import Points

_WIDTH = 88
_MOST_NUMBERS = 6
# A larger power of ten is no float, and is written as a power.
_LARGEST_POWER = 300
# The sign of an invasion exponent is stated if it holds by so many errors, and by more than
# rounding.
_STANDARD_ERRORS, _NO_GROWTH = 4, 1e-9

_STABILITY = {
    "stable": "It is stable: small disturbances die away.",
    "unstable_complex": "It is unstable: disturbances grow as oscillations.",
    "unstable_flip": "It is unstable: disturbances grow, changing sign each generation.",
    "unstable_real": "It is unstable: disturbances grow without oscillating.",
    "neutral": "It is neutral: to first order, disturbances neither grow nor shrink.",
}
_DYNAMICS = {
    "extinct": "the populations die out",
    "host_only": "the parasitoid is lost, and the host lives on alone",
    "equilibrium": "the orbit settles on an equilibrium",
    "periodic": "the orbit settles on a cycle that repeats every {period} generations",
    "quasiperiodic": "the orbit oscillates regularly, without ever repeating exactly",
    "chaotic": "the orbit is chaotic, with a Lyapunov exponent of {lyapunov:.3g}",
    "unbounded": "the orbit grows without bound",
    "undecided": (
        "the orbit's fate is undecided after {steps_used:,} generations; "
        "dynamics.max_steps=N allows more"
    ),
}


def narrate(plan: Plan, results: Mapping[str, NDArray[Any]]) -> str:
    variables = {name: v for grid in plan.grids for name, v in grid.variables.items()}
    facts = {name: _plain(variables[name], x) for name, x in results.items() if x.ndim == 0}
    [model], numbers = plan.sweep.models.values(), _numbers(plan)
    if model.variants:
        [model] = model.variants(Points.of(**numbers))
    sentences = [
        [_setting(plan, numbers)],
        [*_equilibrium(facts, model), *_invasion(results, model)],
        [*_long_run(facts, model), *_survivors(results, model)],
        _control(facts, model, numbers),
        _dispersal(facts),
    ]
    paragraphs = map(" ".join, sentences)
    rows = {name: _shown(variables[name], values) for name, values in results.items()}
    left, middle = max(map(len, rows)), max(map(len, rows.values()))
    table = [f"{k:<{left}}  {x:<{middle}}  {variables[k].long_name}" for k, x in rows.items()]
    return "\n\n".join([*(_wrapped(p) for p in paragraphs if p), "\n".join(table)])


def _wrapped(paragraph: str) -> str:
    """A line never breaks inside "name = value"."""
    glued = textwrap.fill(paragraph.replace(" = ", "\0=\0"), _WIDTH)
    return glued.replace("\0", " ")


def _plain(variable: Variable, value: Any) -> Any:
    return variable.classes(int(value)).name.lower() if variable.classes else value.item()


def _shown(variable: Variable, values: NDArray[Any]) -> str:
    if values.size > _MOST_NUMBERS:
        return f"{' × '.join(map(str, values.shape))} values"
    items = (_plain(variable, value) for value in values.ravel())
    return ", ".join(f"{x:.6g}" if isinstance(x, float) else str(x) for x in items)


def _numbers(plan: Plan) -> dict[str, float]:
    sweep, place = plan.sweep, {axis.name: np.zeros(1, int) for axis in plan.sweep.axes}
    names = [name for name in sweep.parameters if name in sweep.formulas]
    values = sweep.axis_values(names, place)
    return {name: np.ravel(sweep.evaluate(name, values))[0] for name in names}


def _setting(plan: Plan, numbers: Mapping[str, float]) -> str:
    terms = {k: x for k, x in plan.sweep.spec["model"].items() if isinstance(x, str)}
    [labels] = plan.sweep.models
    terms |= dict(zip(plan.sweep.model_keys, labels, strict=True))
    words = [f"{key} = {label}" for key, label in terms.items() if label != "host_parasitoid"]
    return ", ".join([*words, *(f"{name} = {value:.10g}" for name, value in numbers.items())])


def _equilibrium(facts: Mapping[str, Any], model: Model) -> Iterator[str]:
    verdict = facts.get("stability")
    if verdict == "no_equilibrium":
        found = "with every density above 0 was found" if model.density_symbols else "was found"
        yield f"No equilibrium {'has both species' if model.branch else found}."
    elif verdict:
        place = ", ".join(f"{x.name} = {facts[f'{x.name}_star']:.4g}" for x in model.states)
        count = facts.get("n_equilibria", 1)
        yield f"Of {count} equilibria, one is" if count > 1 else "There is an equilibrium"
        yield f"at {place}."
        yield _STABILITY.get(verdict, f"Its stability is {verdict}.")


def _invasion(results: Mapping[str, NDArray[Any]], model: Model) -> Iterator[str]:
    if "invasion_exponent" not in results:
        return
    rates, errors = (np.ravel(results[f"invasion_exponent{x}"]) for x in ("", "_se"))
    for species, rate, error in list(zip(model.species, rates, errors, strict=True))[1:]:
        who = "A rare parasitoid" if model.life_cycle else f"When rare, {species.name}"
        growth = f"its mean log growth is {rate:.3g}" + (f" ± {error:.1g}" if error else "")
        if abs(rate) > max(_STANDARD_ERRORS * error, _NO_GROWTH):
            yield f"{who} {'can' if rate > 0 else 'cannot'} invade: {growth} a generation."
        elif not math.isnan(rate):
            yield f"{who} is on the edge of invading: {growth} a generation."
    if model.life_cycle and results.get("host_radius", 0) > 1:
        threshold = float(results.get("c_invade", math.nan))
        needs = (
            f", so that invasion needs c above {threshold:.4g}" if 0 < threshold < math.inf else ""
        )
        yield f"Hosts on their own fluctuate{needs}."


def _survivors(results: Mapping[str, NDArray[Any]], model: Model) -> Iterator[str]:
    if "persists" not in results or model.life_cycle:
        return
    for presence, fate in ((Presence.ABSENT, "Lost"), (Presence.PRESENT, "Lasting")):
        pairs = zip(model.species, np.ravel(results["persists"]), strict=True)
        if names := [species.name for species, own in pairs if own == presence]:
            yield f"{fate}: {', '.join(names)}."
    stages = (model.states[i] for x in model.species for i in model.rows_of(x.states))
    if (
        not all(state.density for state in stages)
        and (results["persists"] != Presence.PRESENT).any()
    ):
        yield "For the class to tell of losses, list the species under [model]."


def _long_run(facts: Mapping[str, Any], model: Model) -> Iterator[str]:
    verdict = facts.get("dynamics_class")
    if verdict is None:
        return
    if verdict == "undecided" and all(math.isnan(facts[f"mean_{x.name}"]) for x in model.states):
        yield "From this start, the equations soon give no number, so the fate is undecided."
    elif verdict == "host_only" and not model.life_cycle:
        yield "From this start, only the host is left."
    else:
        yield f"From this start, {_DYNAMICS[verdict].format_map(facts)}."
    if verdict in ("periodic", "quasiperiodic", "chaotic"):
        if math.isfinite(facts["cycle_length"]):
            yield f"An oscillation takes about {facts['cycle_length']:.3g} generations."
        for name in (
            state.name
            for state in model.states
            if state.density and facts[f"log10_max_{state.name}"] != -math.inf
        ):
            low, high = (_power_of_ten(facts[f"log10_{end}_{name}"]) for end in ("min", "max"))
            yield f"{name} ranges from {low} to {high}."
        if facts.get("stability") == "stable":
            yield "The stable equilibrium is not reached, so the outcome depends on the start."


def _power_of_ten(exponent: float) -> str:
    is_float = abs(exponent) < _LARGEST_POWER or exponent == -math.inf
    return f"{10**exponent:.3g}" if is_float else f"10^{exponent:.1f}"


def _control(facts: Mapping[str, Any], model: Model, numbers: Mapping[str, float]) -> Iterator[str]:
    from hostpara_kernels.equilibria.suppression import stable_ranges

    limit = facts.get("suppression_limit", math.nan)
    if math.isnan(limit):
        return
    ranges = [
        f"above {low:.4g}" + (f" and below {high:.4g}" if math.isfinite(high) else "")
        for low, high in stable_ranges(model, Points.of(**numbers))
    ]
    yield f"Stable coexistence needs c {', or '.join(ranges)}."
    depth = f"down to {100 * limit:.3g}% of K" if limit else "arbitrarily low"
    yield f"At best, it holds the hosts {depth}."


def _dispersal(facts: Mapping[str, Any]) -> Iterator[str]:
    verdict = facts.get("dispersal_stability", "")
    if verdict == "stable":
        yield "With dispersal, the uniform equilibrium is stable too."
    elif verdict.startswith("unstable") and facts.get("stability") == "stable":
        wavelength = facts["dispersal_wavelength"]
        yield f"Dispersal makes it unstable, most of all to waves of {wavelength:.3g} cells."
