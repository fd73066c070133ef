"""A proportion is stored with the ends of its interval, as `<name>_low` and `<name>_high`."""

from dataclasses import replace
from typing import TYPE_CHECKING

from hostpara.analyses._contract import Variable
from hostpara_kernels.arrays import Floats

if TYPE_CHECKING:
    from hostpara_kernels.sampling.proportions import Proportion


def interval_variables(x: Variable) -> list[Variable]:
    return [
        replace(x, name=f"{x.name}_{end}", long_name=f"{side} 95% limit of the {x.long_name}")
        for end, side in [("low", "lower"), ("high", "upper")]
    ]


def with_interval(name: str, share: "Proportion") -> dict[str, Floats]:
    return {name: share.value, f"{name}_low": share.low, f"{name}_high": share.high}
