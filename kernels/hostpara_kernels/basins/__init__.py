"""Finding the attractors that coexist at a parameter point, and the starts that reach each.

basins      the method of `[basins]`
catalogue   groups the ends of orbits into distinct attractors
rivals      tests that the attractors of a point are distinct, by long runs and by `chains`
clouds      an attractor as a cloud of points, and whether a state lies on it
capture     follows a start until it stays on a known attractor
"""
