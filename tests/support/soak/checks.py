"""What must hold of a store, whatever has happened to it."""

import warnings

import numpy as np

import hostpara
from hostpara import HostparaError
from hostpara.store import keys
from hostpara.store.audit import audit
from hostpara.store.files import Memory, locate
from hostpara.store.reader import load_dataset
from support.toy_sweeps import assert_same_bits


def _not_computed(variable):
    if variable.dtype.kind == "f":
        return np.isnan(variable.values)
    return variable.values == (0 if "flag_meanings" in variable.attrs else -1)


def _gaps_in(ds, truths, damaged):
    """The variables that have gaps. All else must be right for the sweep that `ds` claims to be."""
    truth = truths[ds.spec, ds.numerics]
    assert all(ds[axis].identical(truth[axis]) for axis in ds.coords), "wrong coordinates"
    gaps = set()
    for name in ds.data_vars:
        try:
            found = ds[name].load()
        except HostparaError:
            assert name in damaged
            gaps.add(name)
            continue
        lacking = _not_computed(found)
        assert (lacking | (found.values == truth[name].values)).all(), f"wrong numbers in {name}"
        if lacking.any():
            gaps.add(name)
    return gaps


def check_honest(store, truths, damaged=()):
    """It opens or says that it is unfinished, and shows no wrong number. Returns its status.

    `truths` has an undisturbed run for each spec and numerics that it may hold. The `damaged`
    variables may refuse to be read.
    """
    try:
        status = audit(locate(store))
    except hostpara.InputError as error:
        assert "no hostpara store" in str(error)
        return None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", hostpara.UnfinishedWarning)
        try:
            ds = hostpara.open(store)
        except HostparaError as error:
            assert "is unfinished" in str(error)
            assert not (status.complete and status.sound)
            return status
    warned = any(warning.category is hostpara.UnfinishedWarning for warning in caught)
    assert warned != status.complete
    assert ds.numerics == status.numerics
    assert set(ds.variables) == set(truths[ds.spec, ds.numerics].variables)
    assert _gaps_in(ds, truths, damaged) <= set(damaged) or warned
    return status


def check_for_other_readers(contents, truths):
    """Plain xarray cannot tell that a store is unfinished, but must not be misled either."""
    if keys.ROOT in contents:
        (files := Memory()).write(contents)
        _gaps_in(load_dataset(files), truths, ())


def check_finished(store, truth, classes):
    status = audit(locate(store), verify=True)
    assert (status.complete, status.sound, status.classes) == (True, True, classes)
    ds = hostpara.open(store).load()
    assert (ds.spec, ds.numerics) == (truth.spec, truth.numerics)
    assert_same_bits(ds, truth)
