"""`[suppression]`: how low the hosts can be held stably, and the thresholds on the way there."""

import math
from functools import partial
from typing import ClassVar

from hostpara.analyses._contract import Computation, Results, Variable
from hostpara.analyses._equilibria import EquilibriumSearch
from hostpara.analyses._varying import Range, check_smooth
from hostpara.errors import InputError
from hostpara.keywords import as_known, suggestion
from hostpara_kernels.equilibria import attack_rates, host_formulas
from hostpara_kernels.equilibria.along import FARTHEST, Along, SuppressionOptions, capacity_of
from hostpara_kernels.models.description import Model
from hostpara_kernels.models.life_cycle import c
from hostpara_kernels.models.parameter import Parameter
from hostpara_kernels.points import Points
from hostpara_kernels.symbolic.intervals import Ranges

_ESTABLISH = Variable("c_establish", "attack rate above which a rare parasitoid increases")
_REFUGE = Variable("mu_critical", "least refuge that makes the suppression limit zero")

# How many times dearer a point is if the attack rate has to be searched for.
_WITHOUT_CLOSED_FORM = 30
# A continuation, with the searches that seed it, costs as much as so many searches for equilibria.
_SEARCHES_PER_CONTINUATION = 15
# A value that most parameters may take, whether they are rates or fractions.
_ORDINARY = 0.3137


class Suppression(EquilibriumSearch):
    by_default: ClassVar[bool] = True

    along: str = c.name
    range: Range | None = None
    host: str | None = None

    @classmethod
    def is_usual_for(cls, model: Model) -> bool:
        """For the host–parasitoid maps, where `c` is known to be the attack rate."""
        if model.life_cycle:
            return SuppressionOptions().has_closed_form(model)
        return model.scale is not None and c.name in model.parameter_names

    def options(self, model: Model) -> SuppressionOptions:
        """Raises `InputError` if they do not suit the model."""
        parameter = self._parameter(model)
        low, high = self.range or (max(parameter.low, 0.0), parameter.high)
        if not parameter.low <= low < high <= parameter.high:
            key = "range" if self.range else "along"
            raise InputError(f"[suppression] {key}: {parameter.name} must be {parameter.allowed}")
        hosts = [x.name for x in model.visible] + [x.name for x in model.outputs]
        host = None if self.host is None else as_known(self.host, hosts)
        if host is not None and host not in hosts:
            advice = suggestion(host, hosts)
            raise InputError(f"[suppression] host: {host} is no state or output. {advice}")
        return SuppressionOptions(Along(parameter.name, low, high), host, self.search)

    def _parameter(self, model: Model) -> Parameter:
        known = {parameter.name: parameter for parameter in model.parameters}
        name = as_known(self.along, known)
        if name not in known:
            raise InputError(
                f"[suppression] along: the model has no parameter {name}; name the one to vary. "
                + suggestion(name, known, "parameters")
            )
        check_smooth([name], model, "[suppression] along")
        return known[name]

    def varied(self, model: Model) -> Ranges:
        options = self.options(model)
        if options.has_closed_form(model):
            return {}
        along = options.along
        return {along.name: (along.low or 1 / FARTHEST, along.high)}

    def check(self, model: Model, ranges: Ranges) -> None:
        super().check(model, ranges)
        if self.range or not model.variants or all(state.density for state in model.visible):
            return
        # A fraction that runs past 1 would let negative populations count as equilibria.
        name = self.options(model).along.name
        others = {x: low for x, (low, _) in ranges.items() if x != name and math.isfinite(low)}
        [everywhere] = model.variants(Points.of(**others))
        [somewhere] = model.variants(Points.of(**others, **{name: _ORDINARY}))
        if lost := [x for x in somewhere.density_symbols if x not in everywhere.density_symbols]:
            raise InputError(
                f"[suppression] range: {lost[0]} may be negative or undefined at some positive "
                f"{name}; give the values that {name} can take, as in range = [0, 1]"
            )

    def computations(self, model: Model) -> tuple[Computation, ...]:
        options = self.options(model)
        limits = partial(
            Computation,
            "suppression",
            tuple(name for name in model.parameter_names if name != options.along.name),
            self._variables(model, options),
            partial(_run_limits, model, options),
        )
        if not options.has_closed_form(model):
            return (limits(_SEARCHES_PER_CONTINUATION * self.newton_seconds(model)),)
        cycle = model.life_cycle
        assert cycle is not None
        seconds = 2e-5 if cycle.has_shortcuts else 8e-5
        if attack_rates.attack_rate(cycle) is None:
            seconds *= _WITHOUT_CLOSED_FORM
        matter_for_refuge = attack_rates.matter_when_hosts_vanish(cycle)
        return (
            limits(seconds),
            Computation(
                _ESTABLISH.name,
                host_formulas.parameters_of(model, host_formulas.establishment(cycle)),
                (_ESTABLISH,),
                partial(_run_establish, model),
                seconds / 5,
                memory=1000 if cycle.has_shortcuts else 20_000,
            ),
            Computation(
                _REFUGE.name,
                tuple(name for name in model.parameter_names if name in matter_for_refuge),
                (_REFUGE,),
                partial(_run_refuge, model),
                seconds,
            ),
        )

    def _variables(self, model: Model, options: SuppressionOptions) -> tuple[Variable, ...]:
        meanings = {state.name: state.meaning for state in model.visible}
        host, capacity = options.host or model.states[0].name, capacity_of(model)
        lowest = f"lowest stable {meanings.get(host, host)}"
        name = options.along.name
        varied = self._parameter(model).meaning if name == c.name else name
        return (
            Variable(
                "suppression_limit", f"{lowest}, as a share of {capacity}" if capacity else lowest
            ),
            Variable("c_stable_min", f"lowest {varied} with stable coexistence"),
            Variable("c_critical", f"highest {varied} with stable coexistence"),
        )


def _run_limits(model: Model, options: SuppressionOptions, points: Points) -> Results:
    from hostpara_kernels.equilibria.suppression import limits

    found = limits(model, points, options)
    return {
        "suppression_limit": found.limit,
        "c_stable_min": found.c_stable_min,
        "c_critical": found.c_critical,
    }


def _run_establish(model: Model, points: Points) -> Results:
    from hostpara_kernels.equilibria.hosts_alone import c_establish

    return {_ESTABLISH.name: c_establish(model, points)}


def _run_refuge(model: Model, points: Points) -> Results:
    from hostpara_kernels.equilibria.suppression import mu_critical

    return {_REFUGE.name: mu_critical(model, points)}
