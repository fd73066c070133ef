"""Which cells of a lattice stay equal in exact arithmetic, because its start is symmetric."""

from itertools import product

import numpy as np

from hostpara_kernels.arrays import Floats, Indices
from hostpara_kernels.lattice.options import LatticeOptions


def mirror_images(options: LatticeOptions, fields: Floats, has_dispersal: bool) -> Indices:
    """For each cell, the number of the first that must equal it, counting along the rows.

    `fields` is (field, row, column): the first census, and the parameters that vary.
    """
    n = options.size
    cells = np.arange(n * n).reshape(n, n)
    if options.start == "perturbed" and np.ptp(fields, axis=(1, 2)).any():
        return cells.ravel()
    flat = fields.reshape(len(fields), -1)
    if not has_dispersal or (options.boundary != "absorbing" and not np.ptp(flat, axis=1).any()):
        _, first, alike = np.unique(flat, axis=1, return_index=True, return_inverse=True)
        return first[alike.ravel()]

    # A torus can be mirrored in the seeded cell, and a square only in its middle.
    index = np.arange(n)
    if options.boundary == "periodic":
        row, column = options.seeded_cell
        cells = np.roll(cells, (-row, -column), axis=(0, 1))
    mirror = -index if options.boundary == "periodic" else index[::-1]
    first = cells.ravel().copy()
    for grid, rows, columns in product((cells, cells.T), (index, mirror), (index, mirror)):
        image = grid[np.ix_(rows, columns)].ravel()
        if (flat[:, image] == flat[:, cells.ravel()]).all():
            first = np.minimum(first, image)
    return first[np.argsort(cells.ravel())]
