"""The words on a picture."""

import re
from collections.abc import Collection

import numpy as np
import xarray as xr

from hostpara.plots.literal import literal
from hostpara.plots.view import TIME_AXES, View
from hostpara.post.axes import EDGE, has_edges, holds_numbers, is_list, is_sweep_axis
from hostpara.post.columns import CASE, columns, label_column
from hostpara.post.contents import measured, spec
from hostpara.post.formatting import formatted, formatted_distinctly, is_blank, shortened
from hostpara.post.provenance import NOT_VOUCHED, recorded_settings, selected_settings

# A longer name, such as `cycle_length`, is no symbol: it only repeats its meaning.
_LONGEST_SYMBOL = 3
# A label or note with more letters than this loses its middle. A caption's line holds as many.
_LONGEST_LABEL = 80


def meaning(array: xr.DataArray) -> str:
    return str(array.attrs.get("long_name", array.name))


def label(array: xr.DataArray) -> str:
    """Meaning, symbol and units, as in "attack rate, c"."""
    name, text = str(array.name), meaning(array)
    symbol = re.sub(r"^(orbit|path|attractor)_(?=.$)", "", name).replace("_star", "*")
    is_threshold = name.startswith(("c_", "mu_"))  # such as `c_critical`
    is_symbol = name in array.coords or len(symbol) <= _LONGEST_SYMBOL or is_threshold
    if is_symbol and symbol not in text.split() and name not in (*TIME_AXES, "survival_time"):
        text = f"{text}, {symbol}"
    units = str(array.attrs.get("units", "1"))
    return literal(text if units in ("1", "", text, f"{text}s") else f"{text} ({units})")


def axis_label(view: View, role: str) -> str:
    return label(view.ds[view.roles[role]]) if role in view.roles else ""


def row_label(view: View) -> str:
    """For the rows along `y`. Names speak for themselves, and numbers do not."""
    is_numbered = "y" in view.roles and holds_numbers(view.ds[view.roles["y"]])
    return axis_label(view, "y") if is_numbered else ""


def _texts(axis: xr.DataArray) -> list[str]:
    whole = formatted_distinctly(axis.values)
    short = [shortened(text, _LONGEST_LABEL) for text in whole]
    return short if len(set(short)) == len(set(whole)) else whole


def tick_names(axis: xr.DataArray) -> list[str]:
    return [literal(text) for text in _texts(axis)]


def value_names(axis: xr.DataArray) -> list[str]:
    """Such as "mu = 0.2" for each value, or a case's label. They are not yet `literal`."""
    speaks_for_itself = is_list(axis) and not holds_numbers(axis)
    return [text if speaks_for_itself else f"{axis.name} = {text}" for text in _texts(axis)]


def percentage(share: float) -> str:
    """Never rounded to 0% or to 100%, which would say that something is not there."""
    return "<1%" if 0 < share < 0.01 else ">99%" if 0.99 < share < 1 else f"{share:.0%}"


def missing_note(variable: xr.DataArray, fate: str) -> str:
    """How many of all its points are NaN or infinite, and what the picture does with the first."""
    values = measured(variable.reset_coords(drop=True))
    counts = xr.Dataset({"nan": values.isnull().sum(), "inf": np.isinf(values).sum()}).compute()
    nan, infinite = int(counts["nan"]), int(counts["inf"])
    notes = [f"{nan:,} of {values.size:,} points have no value (NaN), and {fate}."] if nan else []
    return " ".join([*notes, *([f"Infinite values: {infinite:,}."] if infinite else [])])


def glossary(view: View, legend: Collection[str]) -> list[str]:
    """What the words mean that were coined for host–parasitoid maps, under another model."""
    notes = []
    model = spec(view.ds).get("model", {})
    if "equations" in model and any("host_only" in entry for entry in legend):
        name = "".join(f", {host}," for host in list(model.get("species", ()))[:1])
        notes.append(f"host_only: only the first species{name} is left.")
    if view.variable.attrs.get("units") == "peaks":
        notes.append(
            "The period counts the peaks in one cycle; cycle_length is the time between two."
        )
    return notes


def held_fixed(view: View) -> str:
    """The model, and every value that is the same all over the picture."""
    ds = view.ds
    recorded = recorded_settings(ds) if view.is_one_sweep else {}
    if recorded.get("kind") == "host_parasitoid":
        del recorded["kind"]
    # A formula that uses an axis which the picture lacks has no bearing on it.
    lacking = [dim for dim in ds.dims if dim not in view.dims and is_sweep_axis(ds, dim)]
    unused = {*lacking, *(name for dim in lacking for name in columns(ds, dim))}
    recorded = {k: x for k, x in recorded.items() if not unused & set(re.findall(r"\w+", str(x)))}
    selected = {
        name: shortened(formatted(value, digits=6), _LONGEST_LABEL)
        for name, value in selected_settings(ds).items()
        if not (is_blank(value) or (name == EDGE and value == 0 and has_edges(ds)))
    }
    if (naming := label_column(ds)) and naming != CASE and CASE in selected:
        selected.pop(naming, None)
    # Non-breaking spaces keep each setting on one line.
    settings = [
        f"{name} = {formatted(value, digits=6)}".replace(" ", "\xa0")
        for name, value in (selected | recorded).items()
    ]
    sentences = [f"Held fixed: {', '.join(settings)}."] if settings else []
    return " ".join(sentences if view.is_one_sweep else [*sentences, NOT_VOUCHED])
