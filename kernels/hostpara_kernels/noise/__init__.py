"""Populations in a random environment: small-noise theory, and ensembles of simulated paths.

linear     the method of `[noise]`
ensemble   the method of `[ensemble]`. It runs `map_paths` or `flow_paths`, the latter under a
           random `growth_rate`, and turns their `records` into a `summary`. For whole
           individuals in continuous time it runs `event_paths`, on the same `schedule` as a flow
"""
