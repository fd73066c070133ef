"""A fingerprint of the arithmetic, so that stale code and mixed results can be told apart."""

import hashlib
import os
import platform
from functools import cache
from pathlib import Path


@cache
def fingerprint() -> str:
    """Changes with the kernels' source, and between CPUs that do and do not fuse multiply-adds.

    Vector width is left out: every width gives the same bits.
    """
    digest = hashlib.sha256(b"fused" if _fuses_multiply_add() else b"unfused")
    package = Path(__file__).parent
    for path in sorted(package.rglob("*.py")):
        digest.update(path.relative_to(package).as_posix().encode())
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


@cache
def cpu_features() -> frozenset[str]:
    """The instruction sets that Numba compiles for, after its own environment settings."""
    import llvmlite.binding as llvm

    features = os.environ.get("NUMBA_CPU_FEATURES")
    if features is None and os.environ.get("NUMBA_CPU_NAME") != "generic":
        features = llvm.get_host_cpu_features().flatten()
    enabled = {name[1:] for name in (features or "").split(",") if name.startswith("+")}
    if os.environ.get("NUMBA_ENABLE_AVX") == "0":
        enabled = {name for name in enabled if not name.startswith(("avx", "fma"))}
    return frozenset(enabled)


def _fuses_multiply_add() -> bool:
    return platform.machine().lower() not in ("x86_64", "amd64") or "fma" in cpu_features()
