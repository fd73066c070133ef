"""Equilibria of maps, their stability, and the thresholds along the branch of coexistence."""
