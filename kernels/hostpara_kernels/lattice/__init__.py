"""Coupled map lattices: each generation both species disperse, and then every cell takes the map.

    lattices         the method of `[lattice]`, with its `options`, `first_census` and `cost`
    run              one lattice on its way. It drives the `stencil`, which applies the `cell_map`
                     to the arrays of `layout`, and keeps `records`
    classification   what a run has become, from the `trends` of its records, and from `rarity`
    locks            whether rounding alone keeps cells equal, beyond the `symmetry` of the start
    exponent, synchrony, variation   what is measured of it

A *census* is the states of all cells in one generation, and a *frame* is a census that is kept.
"""
