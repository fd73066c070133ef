"""Coupled map lattices: each generation the states disperse, and every cell takes the map.

    lattices         the method of `[lattice]`, with its `options`, `first_census` and `cost`
    community        who is the host, who moves and who is released
    attempts         which run to believe: the first, a shaken one, or one in the extended range
    run              one lattice on its way. It drives the `stencil`, which applies the `cell_map`
                     to the arrays of `layout`, and keeps `records`
    deep_run         the same in the extended range, with the `deep_stencil`
    random_runs      the same under the `weather`, and with the `counted_stencil` of individuals
    classification   what a run has become, from its `trends`, `troughs` and `rarity`
    locks            whether rounding alone keeps cells equal, beyond the `symmetry` of the start
    exponent, persistence, spreading, synchrony, variation   what is measured of it

A *census* is the states of all cells in one generation, and a *frame* is a census that is kept.
"""
