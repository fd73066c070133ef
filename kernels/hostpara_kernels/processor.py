"""What the processor offers, as far as it matters for compiling and for the last bits."""

import os
import platform
import re
from functools import cache

# With none of these, Numba compiles for the processor as it is.
_SETTINGS = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX")
_SETTINGS_FILE = ".numba_config.yaml"
# Virtual machines give this name to any processor, and Numba then turns AVX off.
_DISTRUSTED_NAME = "nocona"

_PROBE = """
declare <8 x double> @llvm.fmuladd.v8f64(<8 x double>, <8 x double>, <8 x double>)
define <8 x double> @floats(<8 x double> %a, <8 x double> %b, <8 x double> %c) {
  %result = call <8 x double> @llvm.fmuladd.v8f64(<8 x double> %a, <8 x double> %b, <8 x double> %c)
  ret <8 x double> %result
}
define <4 x i64> @integers(<4 x i64> %a, <4 x i64> %b) {
  %result = add <4 x i64> %a, %b
  ret <4 x i64> %result
}
"""
# The instruction sets that matter, each with its mark in the probe's assembly.
_MARKS = {"fma": "vfmadd", "avx2": "vpaddq.*ymm", "avx512f": "zmm"}


@cache
def cpu_features() -> frozenset[str]:
    """Which of x86's fma, avx2 and avx512f Numba compiles for, after its own settings."""
    import llvmlite.binding as llvm

    is_set = any(name in os.environ for name in _SETTINGS) or os.path.exists(_SETTINGS_FILE)
    if is_set or llvm.get_host_cpu_name() == _DISTRUSTED_NAME:
        assembly = _compiled_probe()
        return frozenset(name for name, mark in _MARKS.items() if re.search(mark, assembly))
    return frozenset(name for name in _MARKS if llvm.get_host_cpu_features().get(name))


def _compiled_probe() -> str:
    """A name implies features, and features imply each other, in ways that only LLVM knows."""
    import llvmlite.binding as llvm
    from numba.core import codegen, config

    features = config.CPU_FEATURES
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        cpu=llvm.get_host_cpu_name() if config.CPU_NAME is None else config.CPU_NAME,
        features=codegen.get_host_cpu_features() if features is None else features,
    )
    return str(machine.emit_assembly(llvm.parse_assembly(_PROBE)))


def fuses_multiply_add() -> bool:
    """Whether a·b + c is rounded once. All processors that do so give the same bits."""
    return platform.machine().lower() not in ("x86_64", "amd64") or "fma" in cpu_features()
