"""The `[model]` table."""

import itertools
import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from hostpara.keywords import keyword, suggestion
from hostpara.spec import equation_tables
from hostpara.spec.listing import Axis
from hostpara.spec.names import Refusal, blaming, checked_name, shown, with_keywords
from hostpara_kernels.models import lotka_volterra, terms, typed, typed_terms
from hostpara_kernels.models.description import Model
from hostpara_kernels.symbolic.guarded import names_in
from hostpara_kernels.symbolic.intervals import Ranges
from hostpara_kernels.symbolic.parse import meant, parse, plain

# Each model is compiled, in some seconds.
MAX_MODELS = 200


@dataclass(frozen=True)
class _Term:
    """A key that picks a part of the model. With `example`, it also takes an expression.

    `expression` gives the mathematics of one of the choices, if they have parameters.
    """

    meaning: str
    choices: Mapping[str, Any]
    default: str | None = None
    example: str | None = None
    expression: Callable[[Any], sp.Expr] | None = None


_TERMS = {
    "growth": _Term(
        "density dependence", terms.GROWTHS, None, "1/(1 + a*H)", lambda term: term.survival
    ),
    "escape": _Term(
        "escape from attack", terms.ESCAPES, "poisson", "c*sqrt(P)", lambda term: term.hazard
    ),
    "timing": _Term("order of competition and attack", terms.TIMINGS, "pupal"),
    "attack": _Term(
        "form of the attack rate",
        lotka_volterra.ATTACKS,
        "constant",
        "c/(1 + P)",
        lambda rate: rate,
    ),
}


TERM_MEANINGS = {key: term.meaning for key, term in _TERMS.items()}


class Chosen(NamedTuple):
    """The keys that the cases choose, and each combination of labels that some case has."""

    keys: tuple[str, ...] = ()
    models: tuple[tuple[str, ...], ...] = ((),)


# Given the keys that this kind of model has, and what spells a label of a key in the usual way.
Chooser = Callable[[Collection[str], Callable[[str, str], str]], Chosen]


class _Kind(NamedTuple):
    """What builds a kind of model, and the keys that are its arguments."""

    builder: Callable[..., Model]
    keys: tuple[str, ...]


_OF_EQUATIONS = ("equations", "define", "densities", "species", "outputs", "period")
_KINDS = {
    "host_parasitoid": _Kind(typed_terms.with_terms, ("growth", "escape", "timing", "define")),
    "map": _Kind(typed.typed_map, (*_OF_EQUATIONS, "season")),
    "ode": _Kind(typed.typed_flow, _OF_EQUATIONS),
    "lotka_volterra": _Kind(typed_terms.with_attack, ("attack", "define")),
}
KEYS = ("kind", *_TERMS, *_OF_EQUATIONS, "season")
# Parameters could have these names first, so on its own each still means a parameter.
ALSO_PARAMETERS = ("outputs", "period", "season")


@dataclass(frozen=True)
class ModelTable:
    """`normal` is the table with its defaults and standard spellings. A list in it is an axis."""

    normal: dict[str, Any]
    axes: tuple[Axis, ...]
    chosen: Chosen

    @property
    def varying(self) -> tuple[str, ...]:
        """The keys whose labels tell the models apart."""
        return (*(axis.name for axis in self.axes), *self.chosen.keys)

    @property
    def terms(self) -> list[str]:
        return [key for key in _KINDS[self.normal["kind"]].keys if key in _TERMS]

    def build(self, ranges: Ranges, t_is_parameter: bool) -> dict[tuple[str, ...], Model]:
        """A model for each combination of labels."""
        builder, keys = _KINDS[self.normal["kind"]]
        fixed = {key: self.normal[key] for key in keys if key in self.normal}
        if "equations" in keys:
            fixed["t_is_parameter"] = t_is_parameter
        crossed = list(itertools.product(*(axis.values for axis in self.axes)))
        with blaming("model"):
            return {
                labels: builder(
                    **fixed | dict(zip(self.varying, labels, strict=True)), ranges=ranges
                )
                for labels in ((*x, *of_case) for x in crossed for of_case in self.chosen.models)
            }

    def hints(self, models: Collection[Model]) -> dict[str, str]:
        """For the names that models own, what to do on finding one under `[parameters]`."""
        hints = dict.fromkeys(KEYS, "It is a key of [model]: move it there")
        for name, owners in _owners(self.normal["kind"]).items():
            hints[name] = f"It belongs to {' or '.join(owners)}: choose that, or remove it"
        for name in self.normal.get("define", ()):
            hints[name] = f"{name} is set in [model.define]; keep it in one place"
        for name in self.normal.get("outputs", ()):
            hints[name] = f"{name} is set in [model.outputs]; keep it in one place"
        for state in (state for model in models for state in model.visible):
            hints[state.name] = (
                f"{state.name} is a state: its start is {state.start.name}, "
                "and an expression in it belongs under [model.define]"
            )
        return hints

    def check_states(self, parameters: Collection[str], models: Collection[Model]) -> None:
        """Catch an intermediate among the equations, where it would lag by a generation."""
        if self.normal["kind"] != "map":
            return
        [model] = models
        stated = {meant(plain(word), model.start_names) for word in parameters}
        parts = (self.normal.get(key, {}) for key in ("equations", "define", "season"))
        used = self._names_in(list(parts))
        for state in model.visible if stated & set(model.start_names) else ():
            name, start = state.name, state.start.name
            if start not in stated and name in used and name not in self._names_behind(name):
                raise Refusal(
                    ("model", "equations", name),
                    f"has no start, unlike other states. If it is a state, give {start} under "
                    "[parameters]; if it is an intermediate expression, move it to [model.define]",
                )

    def _names_in(self, part: Any) -> list[str]:
        return names_in(*(parse(x, with_past=True) for x in equation_tables.texts_in(part)))

    def _names_behind(self, state: str) -> list[str]:
        """The names in a state's equation, and those in the intermediates that it uses."""
        equations = self.normal["equations"]
        defined = {**self.normal.get("season", {}), **self.normal.get("define", {})}
        known = [*equations, *defined]
        names = [meant(word, known) for word in self._names_in(equations[state])]
        for name in names:  # grows as intermediates name others
            words = self._names_in(defined.get(name, []))
            names += {meant(word, known) for word in words} - set(names)
        return names


def read_model_table(given: Mapping[str, Any], choose: Chooser | None = None) -> ModelTable:
    hints = dict.fromkeys(
        [*terms.PARAMETERS, *lotka_volterra.PARAMETERS], "Put it under [parameters]"
    )
    hints |= dict.fromkeys(
        ["let", "where", "intermediates", "expressions", "definitions"], "Write [model.define]"
    )
    given = with_keywords(given, KEYS, ("model",), hints)
    kind = _kind(given)
    define = equation_tables.intermediates(given.get("define", {}))
    normal: dict[str, Any] = {"kind": kind}
    if "equations" in _KINDS[kind].keys:
        normal |= equation_tables.whole_model(given, define, kind)
    for name in define:
        checked_name(name, ("model", "define"))
    own_terms = [key for key in _KINDS[kind].keys if key in _TERMS]
    chosen = choose(own_terms, lambda key, word: _label(word, key, define)) if choose else Chosen()
    for key in own_terms:
        if key in chosen.keys and key in given:
            raise Refusal(("model", key), "is a column of the cases too; remove one")
        if key not in chosen.keys:
            normal[key] = _labels(given.get(key, _TERMS[key].default), key, define)
    if define:
        normal["define"] = dict(sorted(define.items()))
    axes = tuple(
        Axis(key, np.array(normal[key], dtype=object), term.meaning)
        for key, term in _TERMS.items()
        if isinstance(normal.get(key), list)
    )
    if math.prod(axis.values.size for axis in axes) * len(chosen.models) > MAX_MODELS:
        raise Refusal(("model",), f"its lists make more than {MAX_MODELS} models; shorten them")
    return ModelTable(normal, axes, chosen)


def _kind(given: Mapping[str, Any]) -> str:
    implied = "map" if "equations" in given else "lotka_volterra" if "attack" in given else None
    implied = "ode" if equation_tables.has_rates(given.get("equations")) else implied
    word = given.get("kind", implied or "host_parasitoid")
    kind = keyword(word, _KINDS) if isinstance(word, str) else None
    if kind is None:
        advice = suggestion(str(word), _KINDS, "kinds")
        raise Refusal(("model", "kind"), f"{shown(word)} is not one kind of model. {advice}")
    for key in given:
        if key != "kind" and key not in _KINDS[kind].keys:
            owner = next(other for other in _KINDS if key in _KINDS[other].keys)
            raise Refusal(
                ("model", key),
                f'belongs to kind = "{owner}", not "{kind}"; remove it, or change the kind',
            )
    return kind


def _labels(value: Any, key: str, define: Collection[str]) -> str | list[str]:
    if not isinstance(value, list):
        return _label(value, key, define)
    if not 1 <= len(value) <= MAX_MODELS:
        problem = f"is longer than {MAX_MODELS}" if value else "is empty"
        raise Refusal(("model", key), f"the axis {problem}; list the choices to compare")
    labels = [_label(x, key, define) for x in value]
    for label in labels:
        if labels.count(label) > 1:
            raise Refusal(("model", key), f"{shown(label)} is repeated; give each choice once")
    return labels


def _label(value: Any, key: str, define: Collection[str]) -> str:
    term = _TERMS[key]
    own = f', or an expression of your own such as "{term.example}"' if term.example else ""
    if not isinstance(value, str):
        problem = "is missing from [model]" if value is None else f"{shown(value)} is not a name"
        raise Refusal(("model", key), f"{problem}. The choices are {', '.join(term.choices)}{own}")
    # "Type II" is type2.
    arabic = re.sub(r"(?i)i{2,3}$", lambda numeral: str(len(numeral[0])), value.strip())
    if name := keyword(arabic, term.choices):
        return name
    words = re.split(r"[\s-]+", plain(value).rstrip(".,;:"))
    is_a_name = re.fullmatch(r"\w*", "".join(words)) and not {"H", "P", *define} & set(words)
    if is_a_name or not term.example:
        advice = suggestion(value, term.choices)
        raise Refusal(("model", key), f"{shown(value)} is not a choice. {advice}{own}")
    return equation_tables.expression(value, ("model", key))


def _owners(kind: str) -> dict[str, list[str]]:
    """The built-in terms that have each parameter."""
    owners: dict[str, list[str]] = {}
    for key in _KINDS[kind].keys:
        if key not in _TERMS or (expression := _TERMS[key].expression) is None:
            continue
        for choice, entry in _TERMS[key].choices.items():
            for name in names_in(expression(entry)):
                owners.setdefault(name, []).append(f'{key} = "{choice}"')
    return owners
