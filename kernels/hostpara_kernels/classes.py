"""The class codes that kernels return. They are stored, so a code never changes its meaning."""

from enum import IntEnum


class Stability(IntEnum):
    NOT_COMPUTED = 0
    NO_EQUILIBRIUM = 1
    STABLE = 2
    UNSTABLE_COMPLEX = 3
    UNSTABLE_FLIP = 4
    UNSTABLE_REAL = 5
    NEUTRAL = 6


class Dynamics(IntEnum):
    NOT_COMPUTED = 0
    EXTINCT = 1
    HOST_ONLY = 2
    EQUILIBRIUM = 3
    PERIODIC = 4
    QUASIPERIODIC = 5
    CHAOTIC = 6
    UNBOUNDED = 7
    UNDECIDED = 8


class Lattice(IntEnum):
    NOT_COMPUTED = 0
    EXTINCT = 1
    HOST_ONLY = 2
    UNBOUNDED = 3
    UNIFORM_EQUILIBRIUM = 4
    UNIFORM_OSCILLATION = 5
    STATIC_PATTERN = 6
    MOVING_PATTERN = 7
    UNDECIDED = 8


class NoBasin(IntEnum):
    """What `basin` holds in place of an attractor's label."""

    NOT_COMPUTED = -1
    UNRESOLVED = -2
    BEYOND_MAX_ATTRACTORS = -3
