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
    FLUCTUATING = 9
    OUT_OF_RANGE = 10


class Outcome(IntEnum):
    """What became of a point's ensemble."""

    NOT_COMPUTED = 0
    SETTLED = 1
    UNSETTLED = 2
    EXTINCT = 3
    BLOWN_UP = 4
    TOO_STIFF = 5


class OutcomeOfDraws(IntEnum):
    """An `Outcome` under `[environment]`, where a draw may also leave its parameter's range."""

    NOT_COMPUTED = 0
    SETTLED = 1
    UNSETTLED = 2
    EXTINCT = 3
    BLOWN_UP = 4
    TOO_STIFF = 5
    OUT_OF_RANGE = 6


class NoBasin(IntEnum):
    """What `basin` holds in place of an attractor's label."""

    NOT_COMPUTED = -1
    UNRESOLVED = -2
    BEYOND_MAX_ATTRACTORS = -3


class Bifurcation(IntEnum):
    """`NONE` marks a slot that holds no event."""

    NOT_COMPUTED = 0
    NONE = 1
    TRANSCRITICAL = 2
    FOLD = 3
    FLIP = 4
    NEIMARK_SACKER = 5
    HOPF = 6
    BRANCH = 7
    BORDER = 8


class Onset(IntEnum):
    NOT_COMPUTED = 0
    NONE = 1
    GENTLE = 2
    ABRUPT = 3
    UNDECIDED = 4


class StableSide(IntEnum):
    """The side of an event, along its parameter, on which its equilibrium or cycle is stable."""

    NOT_COMPUTED = 0
    NONE = 1
    NEITHER = 2
    BELOW = 3
    ABOVE = 4


class Coverage(IntEnum):
    """Whether all that was found was followed to its end, and is in the results."""

    NOT_COMPUTED = 0
    COMPLETE = 1
    OUT_OF_ROOM = 2
    CUT_SHORT = 3


class Curve(IntEnum):
    """The codes are those of `Bifurcation`, where both have the class."""

    NOT_COMPUTED = 0
    NONE = 1
    TRANSCRITICAL = 2
    FOLD = 3
    FLIP = 4
    NEIMARK_SACKER = 5
    HOPF = 6
    BRANCH = 7
    TONGUE = 9


class CurveEnd(IntEnum):
    NOT_COMPUTED = 0
    NONE = 1
    EDGE = 2
    CLOSED = 3
    RESONANCE = 4
    SPECIES_LOST = 5
    INVADED = 6
    TIP = 7
    PERIOD_HALVES = 8
    UNBOUNDED = 9
    BORDER = 10
    CUT_SHORT = 11


class Special(IntEnum):
    """A point at which two conditions hold at once."""

    NOT_COMPUTED = 0
    NONE = 1
    CUSP = 2
    GENERALISED_FLIP = 3
    CHENCINER = 4
    R1 = 5
    R2 = 6
    R3 = 7
    R4 = 8
    FOLD_FLIP = 9
    FOLD_NEIMARK_SACKER = 10
    FLIP_NEIMARK_SACKER = 11
    DOUBLE_NEIMARK_SACKER = 12
    TRANSCRITICAL_FOLD = 13
    TRANSCRITICAL_FLIP = 14
    TRANSCRITICAL_NEIMARK_SACKER = 15
    DOUBLE_TRANSCRITICAL = 16
    TONGUE_TIP = 17
    BAUTIN = 18
    BOGDANOV_TAKENS = 19
    FOLD_HOPF = 20
    DOUBLE_HOPF = 21
    TRANSCRITICAL_HOPF = 22
