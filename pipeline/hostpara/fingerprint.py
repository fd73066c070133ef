"""A digest of everything that decides a result, so that two kinds of results are never mixed."""

import functools
import hashlib
from pathlib import Path

from hostpara_kernels.numerics import fingerprint

# Besides the kernels: what builds the models, feeds the kernels and names their outputs.
_SOURCES = ("analyses/**/*.py", "spec/*.py", "plan/evaluation.py")


@functools.cache
def numerics() -> str:
    digest = hashlib.sha256(fingerprint().encode())
    for pattern in _SOURCES:
        for path in sorted(Path(__file__).parent.glob(pattern)):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]
