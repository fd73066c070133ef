"""The words on a picture."""

import re
from collections.abc import Collection

import xarray as xr

from hostpara.post.contents import is_sweep_axis, parameters, shown, spec


def literal(text: str) -> str:
    """Text that Matplotlib shows as it is."""
    return text.replace("$", r"\$")


def meaning(array: xr.DataArray) -> str:
    return str(array.attrs.get("long_name", array.name))


def label(array: xr.DataArray) -> str:
    """Meaning, symbol and units, as in "attack rate, c"."""
    name, text = str(array.name), meaning(array)
    symbol = re.sub(r"^(orbit|path|attractor)_(?=.$)", "", name).replace("_star", "*")
    # A variable's name, such as `cycle_length`, is no symbol: it only repeats its meaning.
    is_symbol = name in array.coords or len(symbol) <= 3 or re.fullmatch("(c|mu)_.*", name)
    if is_symbol and symbol not in text.split() and name not in ("time", "path_time"):
        text = f"{text}, {symbol}"
    units = str(array.attrs.get("units", "1"))
    return literal(text if units in ("1", "", text, f"{text}s") else f"{text} ({units})")


def held_fixed(ds: xr.Dataset, varied: Collection[str]) -> str:
    """The model, and every value that is the same all over the picture."""
    model = {key: x for key, x in spec(ds).get("model", {}).items() if isinstance(x, str)}
    if model.get("kind") == "host_parasitoid":
        del model["kind"]
    values = {str(n): shown(c.values, 6) for n, c in ds.coords.items() if c.ndim == 0}
    idle = {dim for dim in ds.dims if dim not in varied and is_sweep_axis(ds, dim)}
    for name, value in parameters(ds).items():
        if not idle & set(re.findall(r"\w+", str(value))):
            values[name] = shown(value, 6)
    settings = [
        f"{name} = {value}".replace(" ", "\xa0") for name, value in (model | values).items()
    ]
    return f"Held fixed: {', '.join(settings)}." if settings else ""
