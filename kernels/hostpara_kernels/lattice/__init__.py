"""Coupled map lattices: each generation both species disperse, and then every cell takes the map.

`setup` describes a lattice. `stencil` is the kernel, over the arrays of `layout`, and `run` drives
it. `classify`, `exponent` and `synchrony` read what it recorded; `survey` does all for one point.
"""
