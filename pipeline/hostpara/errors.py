"""The errors and the warning that users see."""


class HostparaError(Exception):
    """Work that could not finish. The message says what to do next.

    A run may fail, a chunk of a store may be damaged, or a file may not be writable. It is also the
    base of `InputError`, so one ``except`` catches both.

    Examples
    --------
    >>> import hostpara
    >>> try:
    ...     hostpara.open("never_run.zarr")
    ... except hostpara.HostparaError as error:
    ...     print("never_run.zarr" in str(error))
    True
    """


class InputError(HostparaError, ValueError):
    """Bad input, found before any work. The message names what is wrong and what to change.

    It is both a `HostparaError` and a `ValueError`.

    Examples
    --------
    >>> import hostpara
    >>> try:
    ...     hostpara.run({"model": {"growth": "rickr"}, "parameters": {"R": 2, "c": 2}})
    ... except hostpara.InputError as error:
    ...     print(error)  # doctest: +ELLIPSIS
    model.growth...ricker...
    """


class HostparaWarning(UserWarning):
    """What the command prints as a plain line."""


class UnfinishedWarning(HostparaWarning):
    """A store was opened in which some points are not computed yet.

    Those points hold the class ``not_computed``, NaN, or −1 in a variable of integers. Running the
    same sweep on the store finishes it.

    Examples
    --------
    A script that must never use partial results turns the warning into an error. A finished
    store opens as usual:

    >>> import warnings
    >>> import hostpara
    >>> model = {"growth": "beverton_holt"}
    >>> sweep = {"model": model, "parameters": {"R": 2, "c": [2, 4]}, "stability": {}}
    >>> _ = hostpara.run(sweep, "finished.zarr")
    >>> with warnings.catch_warnings(action="error", category=hostpara.UnfinishedWarning):
    ...     ds = hostpara.open("finished.zarr")
    >>> ds.hostpara.is_class("not_computed").values.tolist()
    [False, False]
    """
