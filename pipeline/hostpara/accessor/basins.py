"""The methods of `ds.hostpara` that measure basins and follow attractors."""

from collections.abc import Iterable

import xarray as xr

from hostpara.post import basins, matching


class BasinMeasures:
    _ds: xr.Dataset

    def basin_entropy(self, box: int = 6) -> xr.DataArray:
        """Measure how uncertain the outcome is, if a start is known only to within a small box.

        Parameters
        ----------
        box : int, default 6
            The side of a box, in starts: from 2 to the length of the map's shorter side.

        Returns
        -------
        xarray.DataArray
            One number for each basin map; NaN if the map is not wholly computed.

        Raises
        ------
        InputError
            If the dataset has no basin map, or a box does not fit in it.

        Notes
        -----
        The map is tiled with disjoint boxes. If p_j is the share of a box's starts that reach
        attractor j, its entropy is −Σ p_j log p_j, with natural logarithms. The basin entropy is
        the mean over all boxes: 0 for one basin, and log n for n basins that are wholly mixed.

        It depends on the size of a box, so compare only maps with the same grid and `box`.
        Unresolved starts count as one more attractor.

        References
        ----------
        Daza et al., "Basin entropy: a new tool to analyze uncertainty in dynamical systems".

        Examples
        --------
        A 5-cycle and an invariant loop coexist, so the most there could be is log 2 = 0.69:

        >>> import hostpara
        >>> model = {"growth": "beverton_holt", "escape": "type3", "timing": "simultaneous"}
        >>> starts = {"start": 0.01, "stop": 1, "num": 100}
        >>> parameters = {"R": 7, "c": 15.6, "Th": "2.5 / c", "H0": starts, "P0": starts}
        >>> ds = hostpara.run({"model": model, "parameters": parameters, "basins": {}})
        >>> print(f"{ds.hostpara.basin_entropy():.2f}")
        0.44
        """
        return basins.basin_entropy(self._ds, box)

    def boundary_entropy(self, box: int = 6) -> xr.DataArray:
        """Measure how intermingled the basins are where they meet.

        Parameters
        ----------
        box : int, default 6
            The side of a box, in starts: from 2 to the length of the map's shorter side.

        Returns
        -------
        xarray.DataArray
            One number for each basin map; NaN if no box is mixed, or the map is not wholly
            computed.

        Raises
        ------
        InputError
            If the dataset has no basin map, or a box does not fit in it.

        Notes
        -----
        This is the mean of −Σ p_j log p_j, as in `basin_entropy`, but only over the mixed boxes:
        those that hold more than one label. A smooth boundary parts just two basins in nearly
        every box, so a value above log 2 shows that the boundary is fractal, given many boxes.

        A lower value shows nothing: two basins can never pass log 2, however fractal they are.
        Unresolved starts count as one more attractor, and can raise the value falsely.

        References
        ----------
        Daza et al., "Basin entropy: a new tool to analyze uncertainty in dynamical systems".

        Examples
        --------
        With two attractors, the value stays below log 2 = 0.69:

        >>> import hostpara
        >>> model = {"growth": "beverton_holt", "escape": "type3", "timing": "simultaneous"}
        >>> starts = {"start": 0.01, "stop": 1, "num": 100}
        >>> parameters = {"R": 7, "c": 15.6, "Th": "2.5 / c", "H0": starts, "P0": starts}
        >>> ds = hostpara.run({"model": model, "parameters": parameters, "basins": {}})
        >>> print(f"{ds.hostpara.boundary_entropy():.2f}")
        0.54
        """
        return basins.boundary_entropy(self._ds, box)

    def uncertainty_exponent(self, boxes: Iterable[int] = range(3, 16)) -> xr.DataArray:
        """Measure how fast the outcome gets surer as a start is known more exactly.

        Parameters
        ----------
        boxes : iterable of int, default range(3, 16)
            Two or more sides of a box, in starts.

        Returns
        -------
        xarray.DataArray
            One number for each basin map; NaN if some size has no mixed box, or the map is not
            wholly computed.

        Raises
        ------
        InputError
            If the dataset has no basin map, a box does not fit in it, or there is just one size.

        Notes
        -----
        The share f of the boxes of side ε that hold more than one label scales as ε^α. The
        exponent α is the least-squares slope of log f against log ε. It is 1 for a smooth
        boundary, and near 0 for riddled basins. In a plane, the boundary's dimension is 2 − α.

        The slope describes only the scales from the smallest box to the largest, so stripes that
        are finer than the map look riddled. Unresolved starts count as one more attractor.

        References
        ----------
        Grebogi et al., "Final state sensitivity: an obstruction to predictability".

        Examples
        --------
        Here a start that is known twice as exactly removes only a quarter of the uncertain ones:

        >>> import hostpara
        >>> model = {"growth": "beverton_holt", "escape": "type3", "timing": "simultaneous"}
        >>> starts = {"start": 0.01, "stop": 1, "num": 100}
        >>> parameters = {"R": 7, "c": 15.6, "Th": "2.5 / c", "H0": starts, "P0": starts}
        >>> ds = hostpara.run({"model": model, "parameters": parameters, "basins": {}})
        >>> print(f"{ds.hostpara.uncertainty_exponent():.1f}")
        0.4
        """
        return basins.uncertainty_exponent(self._ds, boxes)

    def insecurity(self, size: float) -> xr.DataArray:
        """Give each start's chance that a random push ends in another basin.

        Parameters
        ----------
        size : float
            The largest push, in units of the states; in powers of ten along a log axis.

        Returns
        -------
        xarray.DataArray
            A chance for each start; NaN where it has no attractor's label.

        Raises
        ------
        InputError
            If the dataset has no basin map, its starts are not evenly spaced, or `size` is less
            than their spacing.

        Notes
        -----
        Pushes are uniform in a disc of radius `size`. The chance is 1 − n_same/n, where n counts
        the map's starts in that disc, and n_same those that share the basin of its centre.

        Pushes that leave the map, or reach a start without a label, are left out. A disc of only
        a few starts gives a coarse answer.

        References
        ----------
        Elias, "Host-Parasitoid Interactions", asks for such a measure. The disc is our choice.

        Examples
        --------
        An error of up to 2% of the carrying capacity changes about one outcome in six:

        >>> import hostpara
        >>> model = {"growth": "beverton_holt", "escape": "type3", "timing": "simultaneous"}
        >>> starts = {"start": 0.01, "stop": 1, "num": 100}
        >>> parameters = {"R": 7, "c": 15.6, "Th": "2.5 / c", "H0": starts, "P0": starts}
        >>> ds = hostpara.run({"model": model, "parameters": parameters, "basins": {}})
        >>> print(f"{ds.hostpara.insecurity(0.02).mean():.2f}")
        0.18
        """
        return basins.insecurity(self._ds, size)

    def basin_margin(self) -> xr.DataArray:
        """Give the smallest push that takes each attractor into another basin.

        Returns
        -------
        xarray.DataArray
            A distance for each `attractor`, in units of the states; NaN for an unused slot, or if
            no start of the map ends elsewhere.

        Raises
        ------
        InputError
            Unless the start of every state is an axis, and `[basins]` kept points on the
            attractors.

        Notes
        -----
        The margin is the least Euclidean distance |a − s|, over the points a that were kept on
        the attractor and the starts s of the map that reach another. Unresolved starts are left
        out. It sees nothing between the starts or beyond the map, so it errs on the large side.

        Examples
        --------
        Both the 5-cycle and the loop lie within about one step of the map from the other's basin:

        >>> import hostpara
        >>> model = {"growth": "beverton_holt", "escape": "type3", "timing": "simultaneous"}
        >>> starts = {"start": 0.01, "stop": 1, "num": 100}
        >>> parameters = {"R": 7, "c": 15.6, "Th": "2.5 / c", "H0": starts, "P0": starts}
        >>> ds = hostpara.run({"model": model, "parameters": parameters, "basins": {}})
        >>> ds.hostpara.basin_margin().dropna("attractor").round(2).values.tolist()
        [0.01, 0.01]
        """
        return basins.basin_margin(self._ds)

    def match_attractors(self, along: str, threshold: float = 0.25) -> xr.Dataset:
        """Relabel the attractors, so that each keeps its label along a parameter axis.

        Parameters
        ----------
        along : str
            The axis to follow them along.
        threshold : float, default 0.25
            Two attractors further apart than this, as a share of the range that all of them
            cover, are one death and one birth.

        Returns
        -------
        xarray.Dataset
            The dataset, with new labels in `basin` and one slot of `attractor` for each, in order
            of birth. Where an attractor does not exist, it has class 0, period 0 and NaN.

        Raises
        ------
        InputError
            If the dataset has no basins, the attractors do not vary along this axis, or it is
            `case` or `sample`, which have no order.

        Notes
        -----
        The attractors of neighbouring values are paired at the least total distance, preferring
        like basin fractions, classes and periods. The distance of two attractors is the mean
        distance from one's points to the nearest of the other's, whichever way is larger.

        On a coarse axis, two attractors may be confused. Each line along the axis is labelled on
        its own, so labels need not agree across the other axes.

        References
        ----------
        Datseris, Rossi and Wagemakers, "Framework for global stability analysis of dynamical
        systems". Dubuisson and Jain, "A modified Hausdorff distance for object matching".

        Examples
        --------
        A sweep numbers attractors by their basins' size, so the 5-cycle loses its first place
        when chaos, of period 0, takes most of its basin. After matching, it keeps its label:

        >>> import hostpara
        >>> model = {"growth": "beverton_holt", "escape": "type3", "timing": "simultaneous"}
        >>> parameters = {"R": 7, "c": [19.8, 20, 21.5], "Th": "2.5 / c"}
        >>> ds = hostpara.run({"model": model, "parameters": parameters, "basins": {}})
        >>> ds.attractor_period.sel(attractor=0).values.tolist()
        [5, 0, 0]
        >>> ds.hostpara.match_attractors("c").attractor_period.sel(attractor=0).values.tolist()
        [5, 5, 5]
        """
        return matching.match_attractors(self._ds, along, threshold)
