"""Questions about classes, by name: where a class is, how common it is, and where it ends.

Method
    Classes are stored as codes, and named by the flag attributes of the CF conventions. A share is
    a count of grid points. A boundary is midway between two neighbouring points of different class,
    by ratio on a log axis. These answers are as lazy as the dataset. The interval of a sample's
    share is that of `sampling/proportions.py`, with one trial for each independent draw.

Where it fails
    Every point weighs the same, so a share depends on the range and spacing of the axes. A boundary
    is only good to half a step, and a band of a class that is narrower than a step can be missed.
"""

from collections.abc import Hashable, Iterable, Sequence
from functools import partial

import numpy as np
import xarray as xr

from hostpara.errors import InputError
from hostpara.keywords import as_list, checked_choice
from hostpara.post.axes import holds_numbers, is_log
from hostpara.post.columns import SAMPLE, list_axes, points_per_row, refuse_listed
from hostpara.post.contents import NOT_COMPUTED_CLASS, class_names, class_variables
from hostpara_kernels.arrays import Floats

Names = str | Iterable[str]

UNDECIDED = "undecided"


def is_class(ds: xr.Dataset, names: Names, variable: str | None = None) -> xr.DataArray:
    """True where the class is one of `names`."""
    names = as_list(names)
    if not names:
        raise InputError('name one class or more, as in is_class("chaotic")')
    classes = _class_variable(ds, variable, names)
    answer = classes.isin(_codes(classes, names))
    answer.attrs = {
        "long_name": f"{classes.name} is {' or '.join(names)}",
        "units": "1",
        # From these, `sensitivity` tells false from not known.
        "class_variable": classes.name,
        "classes": " ".join(names),
    }
    return answer.rename("is_class")


def shares(ds: xr.Dataset, variable: str | None, along: Names | None) -> xr.DataArray:
    """The share of the points in each class, at each value of the axes `along`."""
    classes = _class_variable(ds, variable, [])
    kept = [
        checked_choice(name, classes.dims, f"axis of {classes.name} named")
        for name in as_list(along)
    ]
    names = class_names(classes)
    codes = xr.DataArray(list(names), {"class": list(names.values())}, "class").astype("int8")
    pooled = [dim for dim in classes.dims if dim not in kept]
    answer = (classes == codes).mean(pooled)
    if classes.dtype.kind == "f":  # `where` has turned the codes into floats, and masked some
        left = classes.notnull().mean(pooled)
        answer = answer / left.where(left > 0)
    answer.attrs = {"long_name": "share of points", "units": "1"}
    return answer.rename("share").transpose(*kept, "class")


def shares_with_interval(ds: xr.Dataset, variable: str | None, along: Names | None) -> xr.Dataset:
    """The shares of a sample, with 95% limits for the chances that they estimate."""
    share = shares(ds, variable, along).compute()
    classes = _class_variable(ds, variable, [])
    if SAMPLE not in list_axes(ds) or SAMPLE not in classes.dims or SAMPLE in share.dims:
        raise InputError(
            "an interval needs shares that are taken over a [sample]; those of a grid or of cases "
            "are exact counts, so leave out `interval`"
        )
    from hostpara_kernels.sampling.proportions import proportion

    trials = _trials(classes, share.dims[:-1], points_per_row(ds))[..., None]
    is_open = share["class"].isin(["not_computed", UNDECIDED])
    at_most = share + share.where(is_open, 0).sum("class") * ~is_open
    ends = {
        "low": ("lower", proportion(trials * share.values, trials).low),
        "high": ("upper", proportion(trials * np.minimum(at_most.values, 1), trials).high),
    }
    limits = {
        f"share_{end}": share.copy(data=values).assign_attrs(
            long_name=f"{side} 95% limit of the chance"
        )
        for end, (side, values) in ends.items()
    }
    return xr.Dataset({"share": share, **limits}, attrs=ds.attrs)


def _trials(classes: xr.DataArray, kept: Sequence[Hashable], width: int) -> Floats:
    """How many independent trials the sample is worth, at each value of the kept axes.

    The points of one row share their draws, as do those of crossed axes. A row's own share lies
    from 0 to 1, so it varies no more than a single trial would. Rows that a selection has left
    with unequal numbers of points w are worth (Σw)² / Σw².
    """
    rows = classes[SAMPLE].values // width
    order = np.argsort(rows, kind="stable")
    firsts = np.flatnonzero(np.diff(rows[order], prepend=-1))
    if classes.dtype.kind == "f":
        crossed = [dim for dim in classes.dims if dim not in (*kept, SAMPLE)]
        points = classes.notnull().sum(crossed).transpose(*kept, SAMPLE).values
        weights = np.add.reduceat(points[..., order], firsts, axis=-1, dtype=float)
    else:
        weights = np.diff(firsts, append=len(rows)).astype(float)
    return np.asarray(weights.sum(-1) ** 2 / np.maximum((weights**2).sum(-1), 1))


def named(ds: xr.Dataset) -> xr.Dataset:
    """The dataset with words in place of the codes of its classes."""
    return ds.assign({name: _as_words(ds[name]) for name in class_variables(ds)})


def boundary(
    ds: xr.Dataset, below: Names, above: Names | None, along: str, variable: str | None, last: bool
) -> xr.DataArray:
    """The value of `along` at which `below` first, or last, gives way to `above`."""
    below, above = as_list(below), as_list(above)
    classes = _class_variable(ds, variable, below + above)
    along = checked_choice(along, classes.dims, f"axis of {classes.name} named")
    refuse_listed(ds, along)
    axis = ds[along]
    if not holds_numbers(axis):
        raise InputError(f"`{along}` holds names, with nothing between them; choose another axis")
    if not ds.indexes[along].is_monotonic_increasing:
        classes = classes.sortby(along)
    lower = _codes(classes, below)
    others = [code for code in class_names(classes) if code not in (NOT_COMPUTED_CLASS, *lower)]
    upper = _codes(classes, above) or others
    crossing = classes.isin(lower) & classes.isin(upper).shift({along: -1}, fill_value=False)
    here = classes[along].astype(float)
    beyond = here.shift({along: -1})
    middle = np.sqrt(here * beyond) if is_log(axis) else (here + beyond) / 2
    # Infinity stands for no crossing, since an extreme over nothing but NaN warns.
    if last:
        found = xr.where(crossing, middle, -np.inf).max(along, skipna=False)
    else:
        found = xr.where(crossing, middle, np.inf).min(along, skipna=False)
    answer = found.where(np.isfinite(found)).assign_coords({dim: ds[dim] for dim in found.dims})
    change = f"{' or '.join(below)} gives way to {' or '.join(above) or 'another class'}"
    answer.attrs = {**axis.attrs, "long_name": f"{along} at which {change}"}
    return answer.rename(f"{along}_boundary")


def _as_words(classes: xr.DataArray) -> xr.Variable:
    look_up = partial(_words, class_names(classes))
    words = xr.apply_ufunc(look_up, classes.variable, dask="parallelized", output_dtypes=[object])
    words.attrs = {key: x for key, x in classes.attrs.items() if not key.startswith("flag_")}
    words.encoding = {}
    return words


def _words(names: dict[int, str], codes: np.ndarray) -> np.ndarray:
    """What `where` has masked stays NaN."""
    words = np.full(np.shape(codes), np.nan, object)
    for code, name in names.items():
        words[codes == code] = name
    return words


def _class_variable(ds: xr.Dataset, variable: str | None, names: list[str]) -> xr.DataArray:
    """The variable that is named, or else the first that has all these classes."""
    candidates = class_variables(ds)
    if variable is not None:
        return ds[checked_choice(variable, candidates, "class variable")]
    if not candidates:
        raise InputError("the dataset has no classes; add [dynamics] or [stability] to the sweep")
    offered = {name: list(class_names(ds[name]).values()) for name in candidates}
    every_class = dict.fromkeys(name for classes in offered.values() for name in classes)
    names = [checked_choice(name, every_class, "class") for name in names]
    for candidate, classes in offered.items():
        if set(names) <= set(classes):
            return ds[candidate]
    raise InputError(f"no one variable has the classes {', '.join(names)}; ask for each by itself")


def _codes(classes: xr.DataArray, names: list[str]) -> list[int]:
    codes = {name: code for code, name in class_names(classes).items()}
    return [codes[checked_choice(name, codes, f"class of {classes.name} named")] for name in names]
