"""The methods of `ds.hostpara` that ask about parameters: which are best, and which matter."""

from collections.abc import Iterable

import xarray as xr

from hostpara.post import lowest


class ParameterAnswers:
    _ds: xr.Dataset

    def lowest_stable(
        self, over: str | Iterable[str] | None = None, *, variable: str | None = None
    ) -> xr.Dataset:
        """Find the lowest host density at a stable equilibrium, and the parameters that give it.

        Parameters
        ----------
        over : str or list of str, optional
            The axes to search. By default, all.
        variable : str, optional
            The variable to make least. By default `H_star`, or in a model without H the
            equilibrium of the first species' first state.

        Returns
        -------
        xarray.Dataset
            The least value of `variable`, and a variable for each searched axis with its value
            there; for `case` or `sample`, also one for each column. All are NaN where nothing is
            stable. Lazy if the dataset is.

        Raises
        ------
        InputError
            If the sweep had no `[stability]`, or a name is unknown.

        Notes
        -----
        This is the minimum over the stable points of the grid, so it is never below the true
        limit. `[suppression]` gives the exact limit in the attack rate.

        References
        ----------
        Singh, "Fundamental limits of parasitoid-driven host population suppression: Implications
        for biological control".

        Examples
        --------
        The exact limit is 0.2523 of the carrying capacity, at c = 3.108:

        >>> import hostpara
        >>> model = {"growth": "beverton_holt", "timing": "pupal"}
        >>> parameters = {"R": 2, "c": {"start": 2, "stop": 4, "step": 0.01}}
        >>> ds = hostpara.run({"model": model, "parameters": parameters, "stability": {}})
        >>> best = ds.hostpara.lowest_stable(over="c")
        >>> print(f"H* = {best.H_star:.3f} at c = {best.c:.2f}")
        H* = 0.253 at c = 3.10
        """
        return lowest.lowest_stable(self._ds, over, variable)

    def sensitivity(
        self,
        variable: str | xr.DataArray,
        *,
        keep: str | Iterable[str] | None = None,
        fill: float | None = None,
    ) -> xr.Dataset:
        """Give the share of a quantity's variance that is due to each parameter.

        Parameters
        ----------
        variable : str or xarray.DataArray
            The name of a variable or of a class, or an array made from the dataset, such as
            ``ds.hostpara.is_class("stable")``. True and false are 1 and 0.
        keep : str or list of str, optional
            Axes that get an answer at each value, and no index. Cases, species, replicates and
            the axes that are crossed with a sample are always kept.
        fill : float, optional
            The value of the points that have no finite one, or that are ``undecided``.

        Returns
        -------
        xarray.Dataset
            The Sobol indices `first` and `total` along `parameter`. A sample adds the 95% limits
            `first_low`, `first_high`, `total_low` and `total_high`. `missing` is the share of
            points without a value or a class. It is in memory.

        Raises
        ------
        InputError
            For a variable of classes, a sample without ``sensitivity = true`` or with broken rows,
            and cases that are crossed with no axis.

        Warns
        -----
        UserWarning
            If points are missing, or the quantity does not vary. It says what to do.

        Notes
        -----
        The first-order index of x is Var(E[y | x]) / Var(y): the share that knowing x would remove.
        The total index is E[Var(y | all but x)] / Var(y): the share that would remain if all else
        were known. On a grid they are exact, with the same weight for every point.

        Missing points are never left out, which would bias the indices. Without `fill` they make
        the indices NaN, except that up to 1% of ``undecided`` points count as not in the class,
        and widen the intervals. Points that are not computed always make them NaN.

        References
        ----------
        Saltelli et al., "Variance based sensitivity analysis of model output. Design and estimator
        for the total sensitivity index".

        Examples
        --------
        Over these ranges, the attack rate matters more to the hosts' density than their growth:

        >>> import hostpara
        >>> model = {"growth": "beverton_holt", "timing": "pupal"}
        >>> parameters = {
        ...     "R": {"distribution": "uniform", "low": 2, "high": 10},
        ...     "c": {"distribution": "uniform", "low": 1.5, "high": 3},
        ... }
        >>> sample = {"n": 4096, "sensitivity": True}
        >>> sweep = {"model": model, "parameters": parameters, "sample": sample, "stability": {}}
        >>> indices = hostpara.run(sweep).hostpara.sensitivity("H_star")
        >>> indices.total.round(1).to_series().to_dict()
        {'R': 0.1, 'c': 0.9}
        """
        from hostpara.post.sensitivity import sensitivity

        return sensitivity(self._ds, variable, keep, fill)
