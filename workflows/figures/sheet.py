"""What the papers' figures share: their sweeps, and a sheet of panels with one caption."""

import json
import textwrap
from functools import cache
from pathlib import Path
from typing import Any

import xarray as xr
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

import hostpara

ROOT = Path(__file__).resolve().parents[2]
STORES = ROOT / "out" / "figures" / "stores"
BLUE, ORANGE, GREEN, BLACK = "#0072b2", "#d55e00", "#00805d", "#1a1a1a"
STYLE: Any = {"font.size": 10, "axes.titlesize": 10, "legend.frameon": False}


@cache
def results(name: str) -> xr.Dataset:
    """The dataset of a file in sweeps/. Its store is kept, so only the first call computes."""
    sweep, store = ROOT / "sweeps" / f"{name}.toml", STORES / f"{name}.zarr"
    STORES.mkdir(parents=True, exist_ok=True)
    try:
        return hostpara.run(sweep, store, progress=False).load()
    except hostpara.InputError:  # The store is from before a change to the file or the kernels.
        return hostpara.run(sweep, store, overwrite=True, progress=False).load()


class Sheet:
    """Panels laid out as a mosaic such as "AB;CD", and reached by their letters."""

    def __init__(self, title: str, mosaic: Any, size: tuple[float, float], **grid: Any) -> None:
        self.figure, self._panels = pyplot.subplot_mosaic(
            mosaic, figsize=size, layout="constrained", **grid
        )
        self.figure.suptitle(title, x=0.01, ha="left", fontweight="bold")
        self._sweeps: list[str] = []
        self._legend: dict[str, Any] = {}

    def __getitem__(self, letter: str) -> Axes:
        return self._panels[letter]

    def results(self, name: str) -> xr.Dataset:
        self._sweeps.append(name)
        return results(name)

    def plot(
        self,
        letters: str,
        ds: xr.Dataset,
        variable: Any,
        title: str = "",
        legend: str = "sheet",
        **options: Any,
    ) -> Axes:
        """`ds.hostpara.plot` on these panels, with its `legend` on the sheet, inside or nowhere."""
        axes = [self[letter] for letter in letters]
        ds.hostpara.plot(variable, ax=axes if len(axes) > 1 else axes[0], **options)
        ax = axes[0]
        ax.set_title(title, fontsize=10, color=BLACK)
        if found := ax.get_legend():
            names = [text.get_text() for text in found.get_texts()]
            found.remove()
            if legend == "sheet":
                self._legend |= zip(names, found.legend_handles, strict=True)
            elif legend == "inside":
                ax.legend(found.legend_handles, names)
        return ax

    def add_to_legend(self, name: str, handle: Any) -> None:
        self._legend[name] = handle

    def finish(self, note: str = "") -> Figure:
        if self._legend:
            names = sorted(self._legend, key=lambda name: not isinstance(self._legend[name], Patch))
            self.figure.legend([self._legend[n] for n in names], names, loc="outside right center")
        groups: dict[str, list[str]] = {}
        for name in self._sweeps:
            groups.setdefault(_held_fixed(results(name)), []).append(name)
        lines = [f"Held fixed in {', '.join(names)}: {fixed}." for fixed, names in groups.items()]
        width = int(15 * self.figure.get_figwidth())
        caption = "\n".join(textwrap.fill(line, width) for line in (note, *lines) if line)
        self.figure.supxlabel(caption, x=0.01, ha="left", fontsize=8, color="#4d4d4d")
        return self.figure


def _held_fixed(ds: xr.Dataset) -> str:
    model = json.loads(ds.attrs["spec"])["model"]
    names = {key: x for key, x in model.items() if isinstance(x, str) and key != "kind"}
    values = json.loads(ds.attrs["parameters"])
    numbers = {key: f"{x:.6g}" for key, x in values.items() if not isinstance(x, str)}
    return ", ".join(f"{key}\xa0=\xa0{x}" for key, x in (names | numbers).items())
