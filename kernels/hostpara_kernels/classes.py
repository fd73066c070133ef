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


class EquilibriumType(IntEnum):
    """The shape of the flow near an equilibrium, in continuous time."""

    NOT_COMPUTED = 0
    NO_EQUILIBRIUM = 1
    NODE = 2
    FOCUS = 3
    SADDLE = 4
    CENTRE = 5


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


class Presence(IntEnum):
    """What `persists` holds."""

    UNKNOWN = -1
    ABSENT = 0
    PRESENT = 1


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


class Outcome(IntEnum):
    """What became of a point's ensemble."""

    NOT_COMPUTED = 0
    SETTLED = 1
    UNSETTLED = 2
    EXTINCT = 3
    BLOWN_UP = 4
    TOO_STIFF = 5


class NoBasin(IntEnum):
    """What `basin` holds in place of an attractor's label."""

    NOT_COMPUTED = -1
    UNRESOLVED = -2
    BEYOND_MAX_ATTRACTORS = -3
