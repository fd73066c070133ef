"""Parallel parameter sweeps for host–parasitoid population models."""
