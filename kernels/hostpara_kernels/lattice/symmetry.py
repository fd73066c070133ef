"""Which cells of a lattice stay equal in exact arithmetic, because its start is symmetric."""

from itertools import product

import numpy as np

from hostpara_kernels.arrays import Floats, Indices
from hostpara_kernels.lattice.options import LatticeOptions


def mirror_images(options: LatticeOptions, fields: Floats, has_dispersal: bool) -> Indices:
    """For each cell, the number of the first that must equal it, counting along the rows.

    `fields` is (field, row, column): the first census, and the parameters that vary.
    """
    cells = np.arange(options.cells).reshape(options.shape)
    if not options.release_cells and np.ptp(fields, axis=(1, 2)).any():
        return cells.ravel()
    flat = fields.reshape(len(fields), -1)
    if not has_dispersal or (options.boundary != "absorbing" and not np.ptp(flat, axis=1).any()):
        _, first, alike = np.unique(flat, axis=1, return_index=True, return_inverse=True)
        return first[alike.ravel()]

    # A torus can be mirrored in a cell of the release, and a rectangle only in its middle.
    is_torus = options.boundary == "periodic"
    if is_torus:
        cells = np.roll(cells, np.negative(options.release_cells[0]), axis=(0, 1))
    ways = [(i, -i if is_torus else i[::-1]) for i in map(np.arange, options.shape)]
    turns = (cells, cells.T) if cells.shape == cells.T.shape else (cells,)
    first = cells.ravel().copy()
    for grid, rows, columns in product(turns, *ways):
        image = grid[np.ix_(rows, columns)].ravel()
        if (flat[:, image] == flat[:, cells.ravel()]).all():
            first = np.minimum(first, image)
    return first[np.argsort(cells.ravel())]
