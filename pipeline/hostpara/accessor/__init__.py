"""`ds.hostpara`: pictures and answers from the dataset of a sweep.

This package is the public face and its documentation, with a module for each group of methods. The
work is in `post`, `plots` and `export`. What needs Matplotlib or the kernels is imported on first
use, so that other answers do not wait for it.
"""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import xarray as xr

from hostpara.accessor.basins import BasinMeasures
from hostpara.accessor.classes import ClassAnswers
from hostpara.accessor.parameters import ParameterAnswers


@xr.register_dataset_accessor("hostpara")
class Accessor(ClassAnswers, ParameterAnswers, BasinMeasures):
    """Pictures and answers from the dataset of a sweep, as `ds.hostpara`.

    After ``import hostpara`` every xarray dataset has it, also one that was narrowed with `sel` or
    read back from NetCDF. Methods raise `InputError` for a name that the dataset lacks.

    Parameters
    ----------
    ds : xarray.Dataset
        The dataset, which xarray passes in.

    Examples
    --------
    >>> import hostpara
    >>> model = {"growth": "beverton_holt", "timing": "pupal"}
    >>> parameters = {"R": [2, 10], "c": [0.5, 2, 3.5, 5]}
    >>> ds = hostpara.run({"model": model, "parameters": parameters, "stability": {}})
    >>> ds.sel(R=10).hostpara.is_class("stable").values.tolist()
    [False, True, True, False]
    """

    def __init__(self, ds: xr.Dataset) -> None:
        self._ds = ds

    def plot(
        self,
        variable: str | Iterable[str] | None = None,
        *,
        sel: Mapping[str, Any] | None = None,
        kind: str | None = None,
        x: str | None = None,
        y: str | None = None,
        hue: str | None = None,
        col: str | None = None,
        row: str | None = None,
        boundary: bool = True,
        ax: Any = None,
    ) -> Any:
        """Draw the picture that suits a variable and its axes.

        What is left out is chosen to suit the dataset. Spare axes become small multiples, and any
        still left are held at their first value, as the caption says. Only what is drawn is read.

        Parameters
        ----------
        variable : str or list of str, optional
            What to draw; several are drawn as curves. By default, the most telling one.
        sel : dict, optional
            For each axis to narrow: a value (the nearest is taken), a list or a slice.
        kind : str, optional
            The kind of picture: "map", "curves", "bifurcation", "phase" or "shares"; for cases and
            samples "dots", "scatter" or "histogram"; for indices "bars".
        x, y : str, optional
            The axis that runs across, and the one that runs up a map. A scatter takes columns.
        hue : str, optional
            The axis with a curve for each value.
        col, row : str, optional
            The axes with a column, and a row, of panels for each value.
        boundary : bool, default True
            Whether to draw the edge of analytic stability over a simulated map.
        ax : matplotlib.axes.Axes or array of them, optional
            Where to draw: one Axes, or as many as the picture has panels. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes or numpy.ndarray
            The Axes, or an array of them if there are several.

        Raises
        ------
        InputError
            If a name is unknown, or this kind of picture cannot show the variable.

        Examples
        --------
        Where the equilibrium is stable, with a panel for each size of the refuge:

        >>> import hostpara
        >>> model = {"growth": "beverton_holt", "timing": "pupal"}
        >>> axis = {"start": 1.5, "stop": 6, "num": 40}
        >>> parameters = {"R": axis, "c": axis, "mu": [0, 0.2]}
        >>> ds = hostpara.run({"model": model, "parameters": parameters, "stability": {}})
        >>> axes = ds.hostpara.plot("stability")
        >>> [ax.get_title() for ax in axes]
        ['mu = 0', 'mu = 0.2']
        >>> axes[0].figure.savefig("stability.png")
        """
        from hostpara.plots.picture import draw

        roles = {"x": x, "y": y, "hue": hue, "col": col, "row": row}
        return draw(self._ds, variable, sel or {}, kind, roles, boundary, ax).axes

    def export(
        self, path: str | os.PathLike[str], variables: str | Iterable[str] | None = None
    ) -> None:
        """Write the dataset as CSV or NetCDF, piece by piece.

        CSV has a column for each axis and classes as words, and its rows come in no promised
        order. NetCDF keeps the attributes, so `ds.hostpara` works on the file when it is opened.

        Parameters
        ----------
        path : str or path
            The file, ending in .csv or .nc. An old one is replaced only once the new one is whole.
        variables : str or list of str, optional
            By default NetCDF gets every variable, and CSV those with one value at each point.

        Raises
        ------
        InputError
            If the ending or a variable is unknown, or the folder is not writable.
        HostparaError
            If writing fails, as on a full disk.

        Examples
        --------
        >>> import hostpara
        >>> model = {"growth": "beverton_holt", "timing": "pupal"}
        >>> parameters = {"R": 2, "c": [0.5, 2, 4]}
        >>> ds = hostpara.run({"model": model, "parameters": parameters, "stability": {}})
        >>> ds.hostpara.export("results.csv", "stability")
        >>> from pathlib import Path
        >>> print(Path("results.csv").read_text(), end="")
        c,stability
        0.5,no_equilibrium
        2.0,stable
        4.0,unstable_complex
        """
        from hostpara.export import export

        export(self._ds, path, variables)
