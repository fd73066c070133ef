"""Iterating maps and flows, and telling what their orbits settle on.

    fates            the method of `[dynamics]`
    hysteresis       the method of `[hysteresis]`
    invasion         the method of `[invasion]`
    time_series      the method of `[orbit]`
    following        follow orbits, with a `follower`, until there is evidence for a class
    options          how long that may take
    long_run         what is known of an orbit; `reporting` puts it in the user's terms

The evidence comes from `cycles` and `near_jumps`, `classification` (chaos or a loop),
`transient_chaos`, `divergence` and `extinction`. That one judges the `groups` of densities by their
`rare_growth`, and by whether they are `negligible`. Afterwards `absent_species` gives what is
missing its exponents, from `rare_spectrum`, and `underflow` doubts what plain floats cannot tell.

All move `orbits` with the `loops`, which run a `compiled_map` in its `coordinates`, and carry
`tangents` along for the Lyapunov exponents, and tally the `outputs`.

A `random_map` is one generation under chance, for the methods that simulate it.

A `compiled_flow` is a map too. Its `flow_follower` adds `limit_cycles` and other `flow_evidence`,
from a `survey` that sees the `flow_events` in each step of the integrator.

Throughout, x stands for the states, y for their coordinates, p for the parameters and J for the
Jacobian.
"""
