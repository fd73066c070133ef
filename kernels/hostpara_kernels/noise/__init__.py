"""Populations in a random environment: small-noise theory, and ensembles of simulated paths."""
