"""Fixed colours, from the colour-blind-safe schemes of Okabe and Ito and of Paul Tol."""

from collections.abc import Iterable
from typing import Any, NamedTuple

BLACK, SLATE, GREY, PALE, WHITE = "#1a1a1a", "#4d4d4d", "#8c8c8c", "#e3e0d8", "#ffffff"
SKY, BLUE, GREEN, YELLOW = "#56b4e9", "#0072b2", "#00805d", "#f0e442"
ORANGE, VERMILION, PURPLE, INDIGO = "#e69f00", "#d55e00", "#cc79a7", "#332288"

# Kindred classes of different variables share a colour.
_CLASSES = {
    WHITE: "not_computed",
    BLACK: "extinct",
    PALE: "host_only no_equilibrium none",
    SKY: "equilibrium stable uniform_equilibrium settled focus gentle complete",
    GREEN: "periodic unstable_flip static_pattern",
    YELLOW: "quasiperiodic unstable_complex uniform_oscillation unstable",
    VERMILION: "chaotic unstable_real moving_pattern saddle too_stiff abrupt",
    INDIGO: "unbounded blown_up neutral centre",
    BLUE: "node fluctuating",
    ORANGE: "out_of_range",
    GREY: "undecided unsettled",
}
CLASSES = {name: colour for colour, names in _CLASSES.items() for name in names.split()}

CURVES = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INDIGO, SLATE)
AREAS = (SKY, ORANGE, GREEN, PURPLE, YELLOW, BLUE, VERMILION, INDIGO, "#882255", "#999933")


class Swatch(NamedTuple):
    """An entry of a legend."""

    name: str
    colour: Any


def of_classes(names: Iterable[str]) -> dict[str, str]:
    """Each class's own colour; one that has none gets a colour that the others leave free."""
    names = list(names)
    taken = {CLASSES.get(name) for name in names}
    free = [colour for colour in AREAS if colour not in taken] or list(AREAS)
    others = [name for name in names if name not in CLASSES]
    return {name: CLASSES.get(name) or free[others.index(name) % len(free)] for name in names}


def of_curve(number: int) -> str:
    return CURVES[number % len(CURVES)]


def of_attractor(label: int) -> str:
    return AREAS[label % len(AREAS)]


def centre_of(variable: str) -> float | None:
    """The value that parts growth from decay, for the variables that have one."""
    if variable.endswith(("lyapunov", "lyapunov_spectrum", "correlation")):
        return 0.0
    if variable.startswith("invasion_exponent_") and not variable.startswith(
        "invasion_exponent_se"
    ):
        return 0.0  # of one species
    if variable in ("jury", "eigenvalue_real", "invasion_exponent"):
        return 0.0
    return 1.0 if variable.endswith("_radius") or variable == "invasion_rate" else None
