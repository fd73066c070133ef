"""The parameters of movement between cells, shared by `[dispersal]` and `[lattice]`."""

from hostpara_kernels.models.base import Parameter


def _fraction(name: str, meaning: str, default: str | None = None) -> Parameter:
    return Parameter(name, meaning, default, low=0, high=1, low_included=True, high_included=True)


# In a user's own map, d_h moves the first state and d_p the second.
DISPERSAL_PARAMETERS = (
    _fraction("d_h", "fraction of hosts that disperses"),
    _fraction("d_p", "fraction of parasitoids that disperses", "d_h"),
)
