"""The `[model]` table."""

import itertools
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hostpara.spec.names import Refusal, blaming, keyword, shown, suggestion, with_keywords
from hostpara.spec.sweep import Axis
from hostpara_kernels.models.base import Model
from hostpara_kernels.models.host_parasitoid import (
    ESCAPES,
    GROWTHS,
    PARAMETERS,
    TIMINGS,
    host_parasitoid,
)

KEYS = ("kind", "growth", "escape", "timing")


@dataclass(frozen=True)
class Models:
    normal: dict[str, Any]
    axes: tuple[Axis, ...]
    models: dict[tuple[str, ...], Model]


def read_models(given: Mapping[str, Any]) -> Models:
    given = with_keywords(given, KEYS, ("model",))
    given.pop("kind", None)
    given = {"growth": "", "escape": "poisson", "timing": "pupal"} | given
    choices = {"growth": GROWTHS, "escape": ESCAPES, "timing": TIMINGS}
    normal = {key: _labels(value, choices[key], key) for key, value in given.items()}
    return _combine({"kind": "host_parasitoid"} | normal, list(choices), host_parasitoid)


def model_hints(models: Collection[Model]) -> dict[str, str]:
    return dict.fromkeys(PARAMETERS, "Another model has it: choose that one, or remove it")


def _labels(value: Any, choices: Collection[str], key: str) -> Any:
    if isinstance(value, list):
        return [_labels(x, choices, key) for x in value]
    if name := keyword(str(value), choices):
        return name
    raise Refusal(("model", key), f"unknown {shown(value)}. {suggestion(str(value), choices)}")


def _combine(normal: dict[str, Any], keys: list[str], build: Callable[..., Model]) -> Models:
    swept = [key for key in keys if isinstance(normal[key], list)]
    models = {}
    for labels in itertools.product(*(normal[key] for key in swept)):
        with blaming("model"):
            models[labels] = build(**{k: normal[k] for k in keys} | dict(zip(swept, labels)))
    axes = tuple(Axis(key, np.array(normal[key], dtype=object), key) for key in swept)
    return Models(normal, axes, models)
