"""The parts of `[model]` that hold typed expressions, in their normal forms."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from hostpara.keywords import keyword, suggestion
from hostpara.spec.names import Key, Refusal, blaming, checked_name, shown, table, with_keywords
from hostpara_kernels.models import implicit
from hostpara_kernels.models.seasons import DURATION
from hostpara_kernels.symbolic.parse import canonical, meant, parse, plain

# Each definition is written out wherever it is used.
MAX_DEFINITIONS = 100

# The left sides of equations, as books print them: dN/dt, and N(t+1), N[t+1] or N_{t+1}.
_RATE = re.compile(r"d\s*(\w+)\s*(?:\(t\))?\s*/\s*d\s*t")
_NEXT_VALUE = re.compile(r"(\w+?)_?\s*[(\[{]\s*t\s*\+\s*1\s*[)\]}]")


def has_rates(equations: Any) -> bool:
    return isinstance(equations, dict) and any(_RATE.fullmatch(plain(x)) for x in equations)


def whole_model(given: Mapping[str, Any], define: dict[str, Any], kind: str) -> dict[str, Any]:
    """The keys of a map or of differential equations, but for `define`, which may grow."""
    normal: dict[str, Any] = {"equations": _equations(given.get("equations", {}), define, kind)}
    if "densities" in given:
        normal["densities"] = _states(given["densities"], normal["equations"], "densities")
    if "species" in given:
        normal["species"] = _species(given["species"], normal)
    if "period" in given:
        normal["period"] = expression(given["period"], ("model", "period"))
    if "season" in given:
        normal["season"] = _season(given["season"])
    if outputs := _entries(given.get("outputs", {}), key := ("model", "outputs")):
        normal["outputs"] = {
            checked_name(x, key): expression(e, (*key, x)) for x, e in outputs.items()
        }
    return normal


def expression(value: Any, key: Key) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise Refusal(key, f'must be one expression in quotes, such as "a*x", not {shown(value)}')
    with blaming(*key):
        parse(str(value), with_past=True)
        return canonical(str(value))


def intermediates(given: Any) -> dict[str, Any]:
    key = ("model", "define")
    return {name: _intermediate(x, (*key, name)) for name, x in _entries(given, key).items()}


def texts_in(part: Any) -> list[str]:
    """The expressions in any of these normal forms."""
    if isinstance(part, str):
        return implicit.sides(part) if " = " in part else [part]
    return [
        text for x in (part.values() if isinstance(part, dict) else part) for text in texts_in(x)
    ]


def _entries(given: Any, key: Key) -> dict[str, Any]:
    if len(table(given, key)) > MAX_DEFINITIONS:
        raise Refusal(key, f"has more than {MAX_DEFINITIONS} entries; use fewer")
    entries = {}
    for word, value in given.items():
        if plain(word) in entries:
            raise Refusal((*key, word), "is given twice; remove one")
        entries[plain(word)] = value
    return entries


def _with_all(given: Mapping[str, Any], parts: tuple[str, ...], key: Key, example: str) -> Any:
    found = with_keywords(given, parts, key)
    if missing := [part for part in parts if part not in found]:
        raise Refusal(key, f"has no {missing[0]}; write it as {example}")
    return found


def _intermediate(value: Any, key: Key) -> Any:
    if not isinstance(value, dict):
        return expression(value, key)
    value = _with_all(value, ("solves", "between"), key, implicit.example(key[-1]))
    if not isinstance(value["between"], list) or len(value["between"]) != 2:
        raise Refusal((*key, "between"), "must be [low, high], the ends between which to solve")
    with blaming(*key, "solves"):
        sides = implicit.sides(str(value["solves"]))
    return {
        "solves": " = ".join(expression(side, (*key, "solves")) for side in sides),
        "between": [expression(end, (*key, "between")) for end in value["between"]],
    }


def _season(given: Any) -> dict[str, Any]:
    key = ("model", "season")
    season: dict[str, Any] = {DURATION: "1"}
    for word, value in _entries(given, key).items():
        example = f'{word} = {{ start = "R*H", rate = "-c*P*{word}" }}'
        if keyword(word, [DURATION]):
            season[DURATION] = expression(value, (*key, word))
        elif isinstance(value, dict):
            parts = _with_all(value, ("start", "rate"), (*key, word), example)
            season[checked_name(word, key)] = {
                part: expression(parts[part], (*key, word, part)) for part in ("start", "rate")
            }
        else:
            raise Refusal((*key, word), f"needs a start and a rate, as in {example}")
    return season


def _equations(given: Any, define: dict[str, Any], kind: str) -> dict[str, str]:
    """The states' equations. Where some keys mark a state, the others are moved to `define`."""
    key = ("model", "equations")
    values = _entries(given, key)
    marked = {word: state for word in values if (state := _marked_state(word, kind))}
    equations = {}
    for word, value in values.items():
        name = checked_name(marked.get(word, word), key)
        if name in equations and word in marked:
            raise Refusal((*key, word), f"{name} has two equations; remove one")
        if word in marked or not marked:
            equations[name] = expression(value, (*key, word))
        elif define.setdefault(name, text := _intermediate(value, (*key, word))) != text:
            raise Refusal((*key, word), "is also in [model.define]; remove one")
    return equations


def _marked_state(word: str, kind: str) -> str | None:
    key = ("model", "equations", word)
    if rate := _RATE.fullmatch(word):
        if kind != "ode":
            raise Refusal(key, f'is a rate of change; set kind = "ode", or write {rate[1]} = ...')
        return rate[1]
    if next_value := _NEXT_VALUE.fullmatch(word):
        if kind != "map":
            raise Refusal(key, f'is a next value; set kind = "map", or write d{next_value[1]}/dt')
        return next_value[1]
    if other := re.fullmatch(r"(\w+?)_?\s*[(\[{]\s*t.*", word):
        name = other[1]
        raise Refusal(
            key,
            f"write {name}[t+1] on the left, or just {name}, with the present value as {name} and "
            f"earlier ones as {name}[t-1] on the right",
        )
    return word.removesuffix("'") if word.endswith("'") else None


def _states(given: Any, states: Collection[str], *key: str) -> list[str]:
    words = given if isinstance(given, list) else [given]
    names = [meant(plain(str(word)), states) for word in words]
    for name in names:
        if name not in states:
            advice = suggestion(name, states, "states")
            raise Refusal(("model", *key), f"{shown(name)} is not a state. {advice}")
    return [name for name in states if name in names]


def _species(given: Any, normal: Mapping[str, Any]) -> dict[str, list[str]]:
    key = ("model", "species")
    if not isinstance(given, dict) or not given:
        example = '{ pest = ["L", "A"], wasp = ["P"] }'
        raise Refusal(key, f"must name each species' states, host first, as in {example}")
    species: dict[str, list[str]] = {}
    for word, listed in given.items():
        name, states = word.strip(), _states(listed, normal["equations"], "species", word)
        if not name or name in species:
            raise Refusal((*key, word), "needs a name of its own")
        if not states:
            raise Refusal((*key, word), "has no states; list them, or remove it")
        for state in states:
            if owner := next((x for x in species if state in species[x]), None):
                raise Refusal((*key, word), f"{state} belongs to {owner} too; list it once")
            if state not in normal.get("densities", states):
                raise Refusal((*key, word), f"{state} is a population; add it to densities too")
        species[name] = states
    return species
