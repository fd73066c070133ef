"""The store: a zarr group of results, with a record of the blocks that are finished."""
