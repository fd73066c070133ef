"""`--set KEY=VALUE`."""

from collections.abc import Collection
from typing import Any

from hostpara.errors import InputError
from hostpara.keywords import keyword, suggestion
from hostpara.spec.distributions import is_distribution
from hostpara.spec.model_table import ALSO_PARAMETERS, KEYS
from hostpara.spec.names import Key
from hostpara.spec.reading import parse_value
from hostpara_kernels.symbolic.parse import meant, plain

_RANGE_KEYS = ("start", "stop", "num", "step", "scale")
# Parameters could have the names of these tables first.
_ALSO_PARAMETERS = ("cases", "sample", "environment")


def override(document: dict[str, Any], setting: str, tables: Collection[str]) -> Key:
    """Apply one setting in place, and return the key that it set."""
    dotted, equals, text = setting.partition("=")
    if not (equals and dotted.strip() and text.strip()):
        raise InputError(f"{setting}: expected KEY=VALUE, as in R=3 or dynamics.steps=500")
    try:
        value = parse_value(text)
    except InputError as error:
        raise InputError(f"{setting}: {error}") from None
    is_table = isinstance(value, dict) and not any(keyword(x, _RANGE_KEYS) for x in value)
    path = _full_path(
        [plain(part) for part in dotted.split(".")], document, tables, setting, is_table
    )
    holder = document
    for depth, word in enumerate(path):
        # Names in equations have a case; the keywords around them do not.
        in_parameters = path[0] == "parameters"
        is_own_name = depth == (1 if in_parameters or path[0] == "environment" else 2)
        path[depth] = name = meant(word, holder) if is_own_name else keyword(word, holder) or word
        if f"{name}'" in holder:
            path[depth] = name = f"{name}'"
        if depth == len(path) - 1:
            if in_parameters and depth == 2:  # a range has either num or step
                holder.pop({"num": "step", "step": "num"}.get(name, ""), None)
            holder[name] = value
        else:
            if not isinstance(holder.get(name), dict):
                holder[name] = {}
            holder = holder[name]
    return tuple(path)


def _full_path(
    path: list[str], document: dict[str, Any], tables: Collection[str], setting: str, is_table: bool
) -> list[str]:
    first, parameters = path[0], document.get("parameters")
    in_range = len(path) == 2 and keyword(path[1], _RANGE_KEYS)
    is_parameter = isinstance(parameters, dict) and meant(first, parameters) in parameters
    if is_parameter and (len(path) == 1 or in_range or not keyword(first, tables)):
        return ["parameters", *path]
    # Any of these may be a parameter's name, unless what follows says that the table is meant.
    if keyword(first, _ALSO_PARAMETERS) and (in_range or (len(path) == 1 and not is_table)):
        return ["parameters", *path]
    if name := keyword(first, tables):
        return [name, *path[1:]]
    model = document.get("model")
    is_in_model = isinstance(model, dict) and keyword(first, model)
    is_a_number = (len(path) == 1 and not is_table) or in_range
    if keyword(first, KEYS) and (
        is_in_model or not (is_a_number and keyword(first, ALSO_PARAMETERS))
    ):
        return ["model", *path]
    if len(path) == 1 or in_range or (len(path) == 2 and is_distribution({path[1]: None})):
        return ["parameters", *path]
    raise InputError(f"{setting}: unknown table {first}. {suggestion(first, tables, 'tables')}")
