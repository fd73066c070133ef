"""How sure is the outcome of a release? Takes a basin map, and writes insecurity.png.

hostpara run elias_basins
python workflows/examples/safe_release.py elias_basins.zarr
"""

import sys

import numpy as np
import xarray as xr

import hostpara

PUSH = 0.03

ds = hostpara.open(sys.argv[1])
ask = ds.hostpara

measures = xr.merge(
    [ask.basin_entropy(), ask.boundary_entropy(), ask.uncertainty_exponent()], compat="override"
)
table = measures.to_dataframe() if measures.dims else measures.to_dataarray().to_series()
print(table.round(3).to_string())

axes = ds.assign(insecurity=ask.insecurity(PUSH)).hostpara.plot("insecurity")
np.ravel(axes)[0].figure.savefig("insecurity.png", dpi=150)
