"""`[stability]`: the equilibrium of coexistence, and what its Jacobian says."""

from collections.abc import Iterator
from functools import partial
from typing import ClassVar

import numpy as np

from hostpara.analyses._contract import Computation, Dimension, Results, Variable
from hostpara.analyses._equilibria import EquilibriumSearch, reported
from hostpara_kernels import classes
from hostpara_kernels.equilibria import host_formulas
from hostpara_kernels.equilibria.forcing import duration, is_judged_as_map
from hostpara_kernels.equilibria.jury import Margins
from hostpara_kernels.models.description import Model
from hostpara_kernels.points import Points

_MARGIN = Dimension("margin", Margins._fields, "Jury condition")
_STABILITY = Variable("stability", "stability of the equilibrium", classes=classes.Stability)
_INVASION = Variable("invasion_rate", "factor by which a rare parasitoid multiplies")
_HOST_RADIUS = Variable("host_radius", "spectral radius of the hosts' own equilibrium")
_SECONDS_PER_FORMULA = 5e-8


class Stability(EquilibriumSearch):
    by_default: ClassVar[bool] = True
    numerics_version: ClassVar[int] = 2

    def computations(self, model: Model) -> tuple[Computation, ...]:
        coexistence = Computation(
            "stability",
            model.parameter_names,
            tuple(_of_map(model) if is_judged_as_map(model) else _of_flow(model)),
            partial(self._run, model),
            self.seconds(model),
        )
        if host_formulas.has_host_and_parasitoid(model):
            return coexistence, *self._of_hosts_alone(model)
        return (coexistence,)

    def _run(self, model: Model, points: Points) -> Results:
        from hostpara_kernels.equilibria.finding import equilibrium, outputs_at

        found = equilibrium(model, self.search, points)
        results = {
            **{f"{state.name}_star": found.state[i] for i, state in enumerate(model.visible)},
            **{f"{name}_star": x for name, x in outputs_at(model, found, points).items()},
            **found.sensitivities,
            "n_equilibria": found.count,
            "stability": found.stability,
            "return_time": found.return_time * duration(model, points),
        }
        if is_judged_as_map(model):
            return results | {
                "spectral_radius": found.radius,
                "jury": np.stack(found.margins, axis=-1),
            }
        real, imaginary = found.leading_eigenvalue
        return results | {
            "equilibrium_type": found.type,
            "eigenvalue_real": real,
            "eigenvalue_imag": imaginary,
        }

    def _of_hosts_alone(self, model: Model) -> tuple[Computation, Computation]:
        """Each reads fewer parameters than the model has, and so gets fewer axes."""
        if cycle := model.life_cycle:
            radius_reads = host_formulas.parameters_of(model, host_formulas.multiplier(cycle))
            seconds = _SECONDS_PER_FORMULA if cycle.has_shortcuts else self.search.seconds(model)
        else:
            radius_reads = host_formulas.parameters_of(model)
            seconds = self.seconds(host_formulas.host_model(model))
        invasion_reads = host_formulas.parameters_of(model, host_formulas.invasion(model))
        invasion, radius = partial(self._run_invasion, model), partial(self._run_radius, model)
        return (
            Computation(_INVASION.name, invasion_reads, (_INVASION,), invasion, seconds),
            Computation(_HOST_RADIUS.name, radius_reads, (_HOST_RADIUS,), radius, seconds),
        )

    def _run_invasion(self, model: Model, points: Points) -> Results:
        from hostpara_kernels.equilibria.hosts_alone import invasion_rate

        return {_INVASION.name: invasion_rate(model, self.search, points)}

    def _run_radius(self, model: Model, points: Points) -> Results:
        from hostpara_kernels.equilibria.hosts_alone import host_radius

        return {_HOST_RADIUS.name: host_radius(model, self.search, points)}


def _of_map(model: Model) -> Iterator[Variable]:
    when = "" if model.period is None else ", at t = 0"
    for name, meaning in reported(model).items():
        yield Variable(f"{name}_star", f"equilibrium {meaning}{when}")
    yield Variable("n_equilibria", "number of equilibria", dtype="int16")
    yield Variable("spectral_radius", "spectral radius at the equilibrium")
    yield _STABILITY
    yield Variable("jury", "Jury margin, positive where its condition holds", dims=(_MARGIN,))
    yield Variable(
        "return_time", "time for a disturbance to shrink by a factor e", model.time.value
    )
    yield from _sensitivities(model)


def _of_flow(model: Model) -> Iterator[Variable]:
    for name, meaning in reported(model).items():
        yield Variable(f"{name}_star", f"{meaning} at equilibrium")
    yield Variable("n_equilibria", "number of coexistence equilibria", dtype="int16")
    yield _STABILITY
    yield Variable("equilibrium_type", "type of the equilibrium", classes=classes.EquilibriumType)
    yield from _sensitivities(model)
    yield Variable("eigenvalue_real", "real part of the leading eigenvalue", "1/time")
    yield Variable("eigenvalue_imag", "imaginary part of the leading eigenvalue", "1/time")
    yield Variable("return_time", "time for a small disturbance to shrink by a factor e", "time")


def _sensitivities(model: Model) -> Iterator[Variable]:
    for name, meaning in model.branch.sensitivities if model.branch else ():
        yield Variable(name, meaning)
