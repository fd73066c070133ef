"""What the results for one point say, in the model's own names and its own kind of time."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hostpara.analyses.suppression import Suppression
from hostpara_kernels.classes import Presence
from hostpara_kernels.models.description import Model, Species
from hostpara_kernels.models.forcing import is_unending
from hostpara_kernels.points import Points
from hostpara_kernels.symbolic.numeric import evaluate

# A larger power of ten is no float, and is written as a power.
_LARGEST_POWER = 300
# The sign of an invasion exponent is stated if it holds by so many errors, and by more than
# rounding.
_STANDARD_ERRORS, _NO_GROWTH = 4, 1e-9
# A continuation stops this close to the end of its range.
_SAME_END = 1e-6
# A cycle lasts a whole number of forcing periods, so one below this many lasts just one.
_UNDER_TWO_PERIODS = 1.5

_STABILITY = {
    "stable": "It is stable: small disturbances die away.",
    "unstable_complex": "It is unstable: disturbances grow as oscillations.",
    "unstable_flip": "It is unstable: disturbances grow, changing sign each {step}.",
    "unstable_real": "It is unstable: disturbances grow without oscillating.",
    "neutral": "It is neutral: to first order, disturbances neither grow nor shrink.",
}
_DYNAMICS = {
    "extinct": "the populations die out",
    "equilibrium": "the orbit settles on an equilibrium",
    "quasiperiodic": "the orbit oscillates regularly, without ever repeating exactly",
    "chaotic": "the orbit is chaotic, with a Lyapunov exponent of {lyapunov:.3g}",
    "unbounded": "the orbit grows without bound",
}
_FLUCTUATING = ("periodic", "quasiperiodic", "chaotic")


@dataclass(frozen=True)
class Account:
    """One point: the sweep's `declared` model, its own variant of that, and its results.

    The `facts` are the results that have one value, with classes as words.
    """

    declared: Model
    model: Model
    numbers: Mapping[str, float]
    results: Mapping[str, NDArray[Any]]
    facts: Mapping[str, Any]

    @property
    def unit(self) -> str:
        return "generations" if self.model.is_map else "units of time"

    def every(self, time: float) -> str:
        number = f"{time:.0f}" if self.model.is_map else f"{time:.4g}"
        one = "generation" if self.model.is_map else "unit of time"
        return f"every {one}" if number == "1" else f"every {number} {self.unit}"

    @property
    def forcing_period(self) -> float | None:
        period = self.model.period
        return None if period is None else float(evaluate(period, self.numbers))

    def as_varying(self, names: Collection[str]) -> tuple[Model, Points]:
        """The model whose densities are such at all values of these, and the other parameters."""
        others = Points.of(**{name: x for name, x in self.numbers.items() if name not in names})
        if not self.declared.variants:
            return self.model, others
        own = {name: others[name] for name in self.model.parameter_names if name not in names}
        [model] = self.declared.variants(Points(1, own))
        return model, others

    def role(self, species: Species) -> str | None:
        """Such as "parasitoid", in a built-in model. A typed model's species have only names."""
        [state, *_] = (x for x in self.model.states if x.name in species.states)
        return None if state.meaning == state.name else state.meaning.removesuffix(" density")


def equilibrium(point: Account) -> Iterator[str]:
    facts, model, period = point.facts, point.model, point.forcing_period
    verdict = facts.get("stability")
    if verdict is None:
        return
    if period is not None:
        yield (
            f"The forcing repeats {point.every(period)}, so an equilibrium is a cycle "
            "that repeats with it. Its values are those at t = 0."
        )
    if verdict == "no_equilibrium":
        found = "with every density above 0 was found" if model.density_symbols else "was found"
        yield f"No equilibrium {'has both species' if model.branch else found}."
        return

    def values(names: list[str]) -> str:
        return ", ".join(f"{name} = {facts[f'{name}_star']:.4g}" for name in names)

    count, outputs = facts.get("n_equilibria", 1), values([x.name for x in model.outputs])
    yield f"Of {count} equilibria, one is" if count > 1 else "There is an equilibrium"
    yield f"at {values([x.name for x in model.visible])}{outputs and f', where {outputs}'}."
    step = "generation" if period is None else "period"
    yield _STABILITY.get(verdict, f"Its stability is {verdict}.").format(step=step)


def invasion(point: Account) -> Iterator[str]:
    results, model = point.results, point.model
    if "invasion_exponent" not in results:
        return
    rates, errors = (np.ravel(results[f"invasion_exponent{x}"]) for x in ("", "_se"))
    per = "a generation" if model.is_map else "per unit of time"
    for species, rate, error in zip(model.species, rates, errors, strict=True):
        role = point.role(species)
        # That a host grows in an empty world is no news.
        is_plain = species == model.species[0] and (role or (len(model.species) == 2 and rate > 0))
        if is_plain or math.isnan(rate):
            continue
        who = f"A rare {role}" if role else f"When rare, {species.name}"
        growth = f"its mean log growth is {rate:.3g}" + (f" ± {error:.1g}" if error else "")
        if abs(rate) > max(_STANDARD_ERRORS * error, _NO_GROWTH):
            yield f"{who} {'can' if rate > 0 else 'cannot'} invade: {growth} {per}."
        else:
            yield f"{who} is on the edge of invading: {growth} {per}."
    if model.life_cycle and results.get("host_radius", 0) > 1:
        threshold = float(results.get("c_invade", math.nan))
        needs = (
            f", so that invasion needs c above {threshold:.4g}" if 0 < threshold < math.inf else ""
        )
        yield f"Hosts on their own fluctuate{needs}."


def long_run(point: Account) -> Iterator[str]:
    facts = point.facts
    verdict = facts.get("dynamics_class")
    if verdict is None:
        return
    if verdict == "undecided":
        yield _why_undecided(point)
        return
    yield f"From this start, {_fate(point, verdict)}."
    if verdict in _FLUCTUATING:
        is_told = verdict == "periodic" and not point.model.is_map
        if math.isfinite(facts["cycle_length"]) and not is_told:
            yield f"An oscillation takes about {facts['cycle_length']:.3g} {point.unit}."
        yield from _ranges(point)
    if verdict != "unbounded":
        yield from _outputs(point)
    if verdict in _FLUCTUATING and facts.get("stability") == "stable" and not _is_in_step(point):
        yield "The stable equilibrium is not reached, so the outcome depends on the start."


def _why_undecided(point: Account) -> str:
    facts, model = point.facts, point.model
    if facts.get("too_stiff") == 1:
        return (
            "From this start, the integration needs too many steps, so the fate is undecided. The "
            "equations are too stiff: some rate is far faster than the run is long. Slow that "
            "rate, or shorten dynamics.transient and dynamics.steps."
        )
    if all(math.isnan(facts[f"mean_{x.name}"]) for x in model.visible):
        return "From this start, the equations soon give no number, so the fate is undecided."
    if is_unending(model):
        return (
            "The equations change with t for ever, so there is no long run, and the fate is "
            "undecided. If they repeat, give their period in [model]; or see the course in [orbit]."
        )
    return (
        f"From this start, the orbit's fate is undecided after {facts['steps_used']:,} "
        f"{point.unit}; dynamics.max_steps=N allows more."
    )


def _fate(point: Account, verdict: str) -> str:
    facts, model = point.facts, point.model
    if verdict == "host_only":
        host, enemy = point.role(model.species[0]), point.role(model.species[-1])
        if host:
            return f"the {enemy} is lost, and the {host} lives on alone"
        return f"only {model.species[0].name} is left"
    if verdict != "periodic":
        return _DYNAMICS[verdict].format_map(facts)
    period, cycle = facts["period"], "the orbit settles on a cycle"
    if model.is_map:
        return f"{cycle} that repeats {point.every(period)}"
    if not math.isfinite(length := period * facts["cycle_length"]):
        return cycle
    peaks = f", with {period} peaks of {model.states[model.host_state].name}" if period > 1 else ""
    return f"{cycle} that repeats {point.every(length)}{peaks}"


def _is_in_step(point: Account) -> bool:
    """Whether the orbit repeats with the forcing, and so may be the equilibrium itself."""
    facts, forcing = point.facts, point.forcing_period
    if forcing is None or facts["dynamics_class"] != "periodic":
        return False
    length = facts["period"] * (1 if point.model.is_map else facts["cycle_length"])
    return not length > _UNDER_TWO_PERIODS * forcing


def _ranges(point: Account) -> Iterator[str]:
    facts = point.facts
    for state in point.model.visible:
        name = state.name
        if state.density and facts[f"log10_max_{name}"] != -math.inf:
            low, high = (_power_of_ten(facts[f"log10_{end}_{name}"]) for end in ("min", "max"))
            yield f"{name} ranges from {low} to {high}."
        elif not (state.density or state.bystander) and f"min_{name}" in facts:
            yield f"{name} ranges from {facts[f'min_{name}']:.3g} to {facts[f'max_{name}']:.3g}."


def _outputs(point: Account) -> Iterator[str]:
    for name, _ in point.model.outputs:
        mean, low, high = (f"{point.facts[f'{x}_{name}']:.3g}" for x in ("mean", "min", "max"))
        if math.isnan(point.facts[f"mean_{name}"]):
            yield f"The output {name} has no value there."
        elif low == high:
            yield f"The output {name} stays at {mean}."
        else:
            yield f"The output {name} averages {mean}, and ranges from {low} to {high}."


def _power_of_ten(exponent: float) -> str:
    is_float = abs(exponent) < _LARGEST_POWER or exponent == -math.inf
    return f"{10**exponent:.3g}" if is_float else f"10^{exponent:.1f}"


def survivors(point: Account) -> Iterator[str]:
    results, model = point.results, point.model
    if "persists" not in results or point.role(model.species[0]) or point.facts.get("too_stiff"):
        return
    if len(model.species) == 1 and results["persists"] == Presence.PRESENT:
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


def control(point: Account, table: Suppression) -> Iterator[str]:
    from hostpara_kernels.equilibria.along import capacity_of
    from hostpara_kernels.equilibria.suppression import stable_ranges

    limit, options = point.facts["suppression_limit"], table.options(point.model)
    along = options.along
    model, others = point.as_varying([along.name])
    if math.isnan(limit):
        if not options.has_closed_form(model):
            within = f" from {along.low:g} to {along.high:g}" if table.range else ""
            yield f"No {along.name}{within} was found at which an equilibrium is stable."
        return
    # An end of the range that was tried is no end of stability.
    first, last = table.range or (-math.inf, math.inf)
    ranges = [
        " and ".join(
            f"{side} {end:.4g}"
            for side, end, tried in (("above", low, first), ("below", high, last))
            if not math.isclose(end, tried, rel_tol=_SAME_END)
        )
        for low, high in stable_ranges(model, others, options)
    ]
    aim = "Stable coexistence" if len(model.species) > 1 else "A stable equilibrium"
    if ranges == [""]:
        yield f"{aim} is possible at every {along.name} from {first:g} to {last:g}."
    elif ranges:
        tried = f", of those from {first:g} to {last:g}" if table.range else ""
        yield f"{aim} needs {along.name} {', or '.join(ranges)}{tried}."
    host, capacity = options.host or model.states[0].name, capacity_of(model)
    if not options.host and model.species and (role := point.role(model.species[0])):
        host = "the hosts" if model.is_map else f"the {role}"
    lowest = f"{100 * limit:.3g}% of {capacity}" if capacity else f"{limit:.4g}"
    is_open = limit == -math.inf or (limit == 0 and bool(model.density_symbols))
    depth = "arbitrarily low" if is_open else f"down to {lowest}"
    yield f"At best, it holds {host} {depth}{'' if model.period is None else ' at t = 0'}."


def dispersal(point: Account) -> Iterator[str]:
    facts = point.facts
    verdict = facts.get("dispersal_stability", "")
    if verdict == "stable":
        yield "With dispersal, the uniform equilibrium is stable too."
    elif verdict.startswith("unstable") and facts.get("stability") == "stable":
        wavelength = facts["dispersal_wavelength"]
        yield f"Dispersal makes it unstable, most of all to waves of {wavelength:.3g} cells."
