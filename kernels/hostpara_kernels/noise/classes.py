"""The class codes of this package. They are stored, so a code never changes its meaning."""

from enum import IntEnum


class EquilibriumType(IntEnum):
    NOT_COMPUTED = 0
    NO_EQUILIBRIUM = 1
    NODE = 2
    FOCUS = 3
    SADDLE = 4
    CENTRE = 5


class Outcome(IntEnum):
    """What became of a point's ensemble."""

    NOT_COMPUTED = 0
    SETTLED = 1
    UNSETTLED = 2
    EXTINCT = 3
    BLOWN_UP = 4
    TOO_STIFF = 5
