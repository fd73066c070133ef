"""Iterating maps, and telling what their orbits settle on.

    fates            the method of `[dynamics]`
    invasion         the method of `[invasion]`
    time_series      the method of `[orbit]`
    following        follow orbits until there is evidence for a class
    long_run         what is known of an orbit

The evidence comes from `cycles`, `classification` (chaos or a loop), `transient_chaos`,
`divergence` and `extinction`. That one judges the `groups` of densities by their `rare_growth`, and
by whether they are `negligible`. Afterwards `absent_species` gives what is missing its exponents,
from `rare_spectrum`, and `underflow` doubts what ordinary floats cannot tell.

All move `orbits` with the `loops`, which run a `compiled_map` in its `coordinates`, and carry
`tangents` along for the Lyapunov exponents.

Throughout, x stands for the states, y for their coordinates, p for the parameters and J for the
Jacobian.
"""
