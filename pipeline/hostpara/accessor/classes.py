"""The methods of `ds.hostpara` that ask about classes: which, how common, and where they end."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal, overload

import xarray as xr

from hostpara.post import classes
from hostpara.post.classes import Names

if TYPE_CHECKING:
    from distributed import Client


class ClassAnswers:
    _ds: xr.Dataset

    def is_class(self, *names: str, variable: str | None = None) -> xr.DataArray:
        """Find the points whose class is one of these, for `ds.where`.

        Parameters
        ----------
        *names : str
            One class or more, such as "stable" or "chaotic".
        variable : str, optional
            The class variable. By default, the first that has the classes named, of
            `lattice_class`, `dynamics_class`, `dispersal_stability`, `stability` and the others.

        Returns
        -------
        xarray.DataArray
            True or false at each point. Lazy if the dataset is.

        Raises
        ------
        InputError
            If no one variable has all these classes.

        Examples
        --------
        A weak parasitoid cannot establish, and a strong one sets off cycles:

        >>> import hostpara
        >>> model = {"growth": "beverton_holt", "timing": "pupal"}
        >>> parameters = {"R": 2, "c": [0.5, 2, 4]}
        >>> ds = hostpara.run({"model": model, "parameters": parameters, "stability": {}})
        >>> stable = ds.hostpara.is_class("stable")
        >>> stable.values.tolist()
        [False, True, False]
        >>> ds.H_star.where(stable).round(3).values.tolist()
        [nan, 0.419, nan]
        """
        return classes.is_class(self._ds, names, variable)

    def named(self) -> xr.Dataset:
        """Give the dataset with its classes as words.

        Returns
        -------
        xarray.Dataset
            Every class variable holds names in place of codes. Lazy if the dataset is.

        Notes
        -----
        This is for reading, and for pandas. The other methods need the codes, so call it last.

        Examples
        --------
        >>> import hostpara
        >>> model = {"growth": "beverton_holt", "timing": "pupal"}
        >>> parameters = {"R": 2, "c": [0.5, 2, 4]}
        >>> ds = hostpara.run({"model": model, "parameters": parameters, "stability": {}})
        >>> ds.hostpara.named().stability.values.tolist()
        ['no_equilibrium', 'stable', 'unstable_complex']
        """
        return classes.named(self._ds)

    @overload
    def shares(
        self,
        variable: str | None = ...,
        *,
        along: Names | None = ...,
        interval: Literal[False] = ...,
    ) -> xr.DataArray: ...

    @overload
    def shares(
        self, variable: str | None = ..., *, along: Names | None = ..., interval: Literal[True]
    ) -> xr.Dataset: ...

    def shares(
        self, variable: str | None = None, *, along: Names | None = None, interval: bool = False
    ) -> xr.DataArray | xr.Dataset:
        """Give the share of the points that are in each class: for a sample, its chance.

        Parameters
        ----------
        variable : str, optional
            The class variable. By default, the first of `lattice_class`, `dynamics_class`,
            `dispersal_stability`, `stability` and the others.
        along : str or list of str, optional
            The axes to keep. The shares are taken over all the others.
        interval : bool, default False
            Whether to add 95% limits to the shares of a sample.

        Returns
        -------
        xarray.DataArray or xarray.Dataset
            Shares that sum to 1 along the axis `class`. Lazy if the dataset is. With `interval`,
            a dataset in memory, of `share`, `share_low` and `share_high`.

        Raises
        ------
        InputError
            If a name is unknown, or `interval` is asked of shares that are not over a sample.

        Notes
        -----
        Every point weighs the same, so a share depends on the range and spacing of the axes.
        ``not_computed`` counts as a class, and points that ``ds.where`` has masked do not count.

        The interval is the exact binomial one for the sample's n independent draws, however many
        points ``sensitivity = true`` or other axes make of each. Points that are ``undecided`` or
        ``not_computed`` might be of any class, so they raise the upper limits of the others.

        Examples
        --------
        With a refuge for 35% of the hosts, every parasitoid that establishes is stable:

        >>> import hostpara
        >>> model = {"growth": "beverton_holt", "timing": "pupal"}
        >>> parameters = {"R": 2, "c": [0.5, 2, 4, 8], "mu": [0, 0.35]}
        >>> ds = hostpara.run({"model": model, "parameters": parameters, "stability": {}})
        >>> ds.hostpara.shares(along="mu").sel({"class": "stable"}).values.tolist()
        [0.25, 0.75]

        The chance of stable control, if the attack rate is uncertain. It is exactly 0.527:

        >>> parameters = {"R": 2, "c": {"distribution": "uniform", "low": 0.5, "high": 4.5}}
        >>> sweep = {"model": model, "parameters": parameters, "sample": {"n": 1024}}
        >>> ds = hostpara.run(sweep | {"stability": {}})
        >>> stable = ds.hostpara.shares(interval=True).sel({"class": "stable"})
        >>> print(f"{stable.share:.2f}, from {stable.share_low:.2f} to {stable.share_high:.2f}")
        0.53, from 0.50 to 0.56
        """
        if interval:
            return classes.shares_with_interval(self._ds, variable, along)
        return classes.shares(self._ds, variable, along)

    def boundary(
        self,
        below: str | Iterable[str],
        above: str | Iterable[str] | None = None,
        *,
        along: str,
        variable: str | None = None,
        last: bool = False,
    ) -> xr.DataArray:
        """Find where one class gives way to another as a parameter grows.

        Parameters
        ----------
        below : str or list of str
            The class, or classes, on the lower side.
        above : str or list of str, optional
            Those on the upper side. By default, any other class but ``not_computed``.
        along : str
            The axis to search along. It must hold numbers.
        variable : str, optional
            The class variable. By default, the first that has the classes named, of
            `lattice_class`, `dynamics_class`, `dispersal_stability`, `stability` and the others.
        last : bool, default False
            Whether to give the last such place, and not the first.

        Returns
        -------
        xarray.DataArray
            The value of `along`, at each value of the other axes; NaN where there is no such
            place. Lazy if the dataset is.

        Raises
        ------
        InputError
            If a class or the axis is unknown, or the axis holds names, cases or samples.

        Notes
        -----
        The answer is midway between two neighbouring points: (a + b)/2, or √(a b) on a log axis.
        So it is good to half a step; `refine` goes further. An ``undecided`` point between two
        classes parts them, unless it is listed in `below` or `above`.

        Examples
        --------
        The attack rate at which cycles begin. The exact values are 3.108 and 3.600:

        >>> import hostpara
        >>> model = {"growth": "beverton_holt", "timing": "pupal"}
        >>> parameters = {"R": [2, 10], "c": {"start": 1.02, "stop": 5.02, "step": 0.1}}
        >>> ds = hostpara.run({"model": model, "parameters": parameters, "stability": {}})
        >>> ds.hostpara.boundary("stable", "unstable_complex", along="c").round(2).values.tolist()
        [3.07, 3.57]
        """
        return classes.boundary(self._ds, below, above, along, variable, last)

    def refine(
        self,
        variable: str,
        along: str,
        tolerance: float = 1e-6,
        *,
        workers: int | None = None,
        client: "Client | None" = None,
    ) -> xr.Dataset:
        """Find every change of class along an axis closely, by computing more points.

        Parameters
        ----------
        variable : str
            A class variable, such as "stability" or "lattice_class", or "persists".
        along : str
            The axis of a parameter.
        tolerance : float, default 1e-6
            How narrow a bracket must get, in the parameter's units. On a log axis, below 1, it is
            a share of the value.
        workers : int, optional
            The number of threads. By default there is one for each core.
        client : distributed.Client, optional
            The Dask cluster to run on, in place of threads.

        Returns
        -------
        xarray.Dataset
            Along the other axes and `edge`, in rising order: `edge_value`; the classes `edge_below`
            and `edge_above`; the bracket `edge_low` to `edge_high`; and `edge_clean`, which is
            false where the edge is not one clean change. An unused slot has NaN and
            ``not_computed``. The store is not changed.

        Raises
        ------
        InputError
            If a name is unknown, the axis has nothing between its values, or the dataset's
            results are not those that its sweep gives today.
        HostparaError
            If the cluster fails.

        Notes
        -----
        Each pair of neighbours whose classes differ is bisected. A third class between them gives
        two edges. Each edge is then probed on both sides. It is not clean if the class flips to
        and fro there, or if it borders on ``undecided``; its bracket then spans the doubt.

        A band that lies between two neighbours of one class is not found. An edge of a simulated
        class is where runs of that length change their class.

        Examples
        --------
        The parasitoid establishes at c = 1, and cycles begin at c = 3.108012:

        >>> import hostpara
        >>> model = {"growth": "beverton_holt", "timing": "pupal"}
        >>> parameters = {"R": 2, "c": [0.7, 2, 4]}
        >>> ds = hostpara.run({"model": model, "parameters": parameters, "stability": {}})
        >>> edges = ds.hostpara.refine("stability", along="c")
        >>> edges.edge_value.round(5).values.tolist()
        [1.0, 3.10801]
        >>> edges.hostpara.named().edge_above.values.tolist()
        ['stable', 'unstable_complex']
        >>> edges.edge_clean.values.tolist()
        [True, True]
        """
        from hostpara.post.refine import refine

        return refine(self._ds, variable, along, tolerance, workers, client)
