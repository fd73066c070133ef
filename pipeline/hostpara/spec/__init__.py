"""From a sweep file to a validated `Sweep`."""

from hostpara.spec.listing import Axis
from hostpara.spec.loading import load
from hostpara.spec.sweep import Sweep, equation_lines

__all__ = ["Axis", "Sweep", "equation_lines", "load"]
