"""Run a plan's blocks, on this machine or on a Dask cluster, and say how it goes."""
