"""How equilibria and cycles gain and lose their stability as parameters change.

    along_one        the method of `[bifurcations]`
    in_plane         the method of `[curves]`
    options          of both; it imports no compiler, so that planning can use it

`families` follows the branches of each period: those of every community in `communities`, and the
`cycles` that flips give birth to. `locating` finds their events from the `spectra`, and `onsets`
judges these by their `normal_forms`. In a plane, the events along some lines are the seeds of
`tracing`, which follows the curves that `conditions` define. On these lie the `special_points`, and
the tips of the `tongues`. `drawing` chooses the points that are stored.

A *site* is an equilibrium, or a point of a cycle, with its parameters. Sources: Kuznetsov,
"Elements of Applied Bifurcation Theory"; Kuznetsov and Meijer, "Numerical Bifurcation Analysis of
Maps".
"""
