"""An empty store: the metadata and coordinates of a plan, as files."""

import json
import math
import platform
from collections.abc import Iterable, Mapping
from importlib import metadata
from typing import Any

import numpy as np

from hostpara.analyses._contract import Variable
from hostpara.plan import Plan
from hostpara.plan.grids import Grid
from hostpara.spec import Axis, Sweep
from hostpara.spec.cases import Column
from hostpara.spec.listing import CASE
from hostpara.spec.sweep import DESCRIPTIONS
from hostpara.store import chunks, keys
from hostpara.store.manifest import FORMAT_VERSION, Manifest
from hostpara.version import __version__
from hostpara_kernels.symbolic.text import text

_PACKAGES = ("numpy", "scipy", "sympy", "numba", "llvmlite", "dask", "zarr", "xarray")
_GROUP = {"zarr_format": 3, "node_type": "group"}


def package_versions() -> dict[str, str]:
    installed = {name: metadata.version(name) for name in _PACKAGES}
    return {"hostpara": __version__, "python": platform.python_version(), **installed}


def array_files(plan: Plan) -> dict[str, bytes]:
    return own_files(plan.sweep) | analysis_files(plan)


def own_files(sweep: Sweep) -> dict[str, bytes]:
    """The sweep's axes, and the columns of its cases. Listings may be long, and are compressed."""
    files: dict[str, bytes] = {}
    for axis in (*sweep.model_axes, *sweep.axes):
        files |= _axis_files(axis, packed=axis.name in sweep.listings)
    for column in _columns(sweep):
        attrs = {"long_name": column.long_name, "units": column.units, "role": column.role}
        is_the_axis = column.values is sweep.listings[CASE].axis.values
        files[keys.coordinate(column.name)] = (
            files[keys.coordinate(CASE)]
            if is_the_axis
            else chunks.encode_coordinate(column.values, packed=True)
        )
        document = chunks.coordinate_metadata(CASE, column.values, attrs, packed=True)
        files[keys.document(column.name)] = encode(document)
    return files


def _axis_files(axis: Axis, packed: bool = False) -> dict[str, bytes]:
    return {
        keys.coordinate(axis.name): chunks.encode_coordinate(axis.values, packed),
        keys.document(axis.name): encode(_coordinate_document(axis, packed)),
    }


def analysis_files(plan: Plan) -> dict[str, bytes]:
    """The axes that analyses add, and the document of each variable of the plan's layout."""
    files: dict[str, bytes] = {}
    for name, axis in plan.coordinates.items():
        if name not in plan.axis_lengths:
            files |= _axis_files(axis)
    chunk_shapes = {region.computation: region.chunk_shape for region in plan.layout.regions}
    for grid in plan.grids:
        if grid.name in chunk_shapes:
            for name in grid.variables:
                document = variable_document(grid, name, chunk_shapes[grid.name])
                files[keys.document(name)] = encode(document)
    return files


def _columns(sweep: Sweep) -> list[Column]:
    """Those of the cases that are not their axis itself."""
    return [x for x in sweep.cases.columns if x.name != CASE] if sweep.cases else []


def private_files(identity: str) -> dict[str, bytes]:
    return {keys.document(keys.PRIVATE): encode(_GROUP), keys.IDENTITY: identity.encode()}


def spare_files(files: Mapping[str, bytes]) -> dict[str, bytes]:
    """The spare values of each coordinate among these files."""
    return {
        keys.spare_values(keys.array_of(key)): chunks.without_checksum(file)
        for key, file in files.items()
        if chunks.is_chunk(key)
    }


def root_file(attributes: Mapping[str, Any], files: Mapping[str, bytes]) -> bytes:
    """The dataset's attributes, with a copy of the document of each array among the files."""
    documents = {
        name: json.loads(files[keys.document(name)])
        for name in keys.arrays_among(files)
        if keys.document(name) in files
    }
    consolidated = {"kind": "inline", "must_understand": False, "metadata": documents}
    return encode({**_GROUP, "attributes": attributes, "consolidated_metadata": consolidated})


def root_without(root: bytes, arrays: Iterable[str]) -> bytes:
    document = json.loads(root)
    for name in arrays:
        document["consolidated_metadata"]["metadata"].pop(name, None)
    return encode(document)


def dataset_attributes(sweep: Sweep, manifest: Manifest) -> dict[str, Any]:
    listed = [
        *(x.name for x in _columns(sweep)),
        *(sweep.sample.parameters if sweep.sample else ()),
    ]
    return {
        **{key: manifest.spec[key] for key in DESCRIPTIONS if key in manifest.spec},
        # By this attribute xarray knows them for coordinates.
        **({"coordinates": " ".join(listed)} if listed else {}),
        **provenance(manifest),
        "parameters": json.dumps(_other_parameters(sweep)),
        "equations": _equations(sweep),
    }


def provenance(manifest: Manifest) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "spec": json.dumps(manifest.spec),
        "versions": json.dumps(manifest.versions),
        "numerics": manifest.numerics,
    }


def class_names(plan: Plan) -> dict[str, dict[str, str]]:
    """For each class variable, the name of each code."""
    return {
        name: {str(code.value): code.name.lower() for code in variable.classes}
        for grid in plan.grids
        for name, variable in grid.variables.items()
        if variable.classes
    }


def encode(document: Mapping[str, Any]) -> bytes:
    return json.dumps(document, default=_plain).encode()


def _plain(value: np.generic | np.ndarray) -> Any:
    return value.tolist()


def _coordinate_document(axis: Axis, packed: bool) -> dict[str, Any]:
    attrs = {"long_name": axis.long_name, "units": axis.units}
    if axis.scale == "log":
        attrs["scale"] = "log"
    return chunks.coordinate_metadata(axis.name, axis.values, attrs, packed)


def variable_document(grid: Grid, name: str, chunk_shape: tuple[int, ...]) -> dict[str, Any]:
    """A chunk holds one model, a block of the grid, and the whole of any further axes."""
    variable, further = grid.variables[name], grid.further_axes[name]
    return chunks.results_metadata(
        sizes={axis.name: len(axis.values) for axis in (*grid.model_axes, *grid.axes, *further)},
        chunk=[*(1 for _ in grid.model_axes), *chunk_shape, *(len(a.values) for a in further)],
        dtype=variable.stored_dtype,
        fill=variable.not_computed,
        attrs=_variable_attrs(variable),
    )


def _variable_attrs(variable: Variable) -> dict[str, Any]:
    attrs = {"long_name": variable.long_name, "units": variable.units, **variable.attrs}
    if variable.classes:
        attrs["flag_values"] = [int(code) for code in variable.classes]
        attrs["flag_meanings"] = " ".join(code.name.lower() for code in variable.classes)
    return attrs


def _other_parameters(sweep: Sweep) -> dict[str, float | str]:
    """The parameters that are not axes: a number if it is fixed and finite, else a formula."""
    axes = {name for name, x in sweep.formulas.items() if x.is_Symbol and x.name == name}
    numbers = {name: x for name, x in sweep.fixed.items() if math.isfinite(x)}
    return {
        name: numbers.get(name, text(formula))
        for name, formula in sorted(sweep.formulas.items())
        if name not in axes
    }


def _equations(sweep: Sweep) -> str:
    paragraphs = []
    for labels, lines in sweep.equations.items():
        choices = zip(sweep.model_keys, labels, strict=True)
        heading = ", ".join(f"{key} = {label}" for key, label in choices)
        paragraphs.append("\n".join([f"# {heading}", *lines] if heading else lines))
    return "\n\n".join(paragraphs)
