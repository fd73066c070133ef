"""Compiling kernels, with a disk cache that can never serve stale or torn code.

Numba's own cache ignores edits to callees and has no lock. Here an entry's name covers all of the
package's source, the versions, the CPU and the argument types (which name the model); an entry
carries a checksum and appears by an atomic rename. Without a usable folder, kernels just compile.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import llvmlite
import numba
import platformdirs
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from hostpara_kernels.simd.variables import KernelCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

_CHECKSUM_BYTES = hashlib.sha256().digest_size

# Without the runtime, kernels cannot allocate, but count no references and load in milliseconds.
_OPTIONS = {
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
    "pipeline_class": KernelCompiler,
}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls. It releases the GIL and fills arrays it is given."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    if function.__module__.startswith("hostpara_kernels."):
        dispatcher._cache = _DiskCache(f"{function.__module__}.{function.__qualname__}")
    return dispatcher


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only kernels call."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def compact(function: Function) -> Function:
    """Beneath `kernel` or `inlined`: its loops are too short to gain by being unrolled."""
    function.is_compact = True  # type: ignore[attr-defined]
    return function


def cache_folder() -> Path:
    root = os.environ.get("HOSTPARA_CACHE_DIR") or platformdirs.user_cache_dir("hostpara")
    return Path(root) / _source_digest()


@cache
def _source_digest() -> str:
    """Changes with any edit to this package, since any of it may have been inlined."""
    digest, package = hashlib.sha256(), Path(__file__).parents[1]
    for path in sorted(package.rglob("*.py")):
        digest.update(path.relative_to(package).as_posix().encode())
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


class _DiskCache(NullCache):
    def __init__(self, name: str) -> None:
        self.name = name

    def _path(self, signature: Any, codegen: Any) -> Path:
        versions = (sys.version, numba.__version__, llvmlite.__version__, numba.config.OPT)
        key = repr((str(signature), versions, numba.config.BOUNDSCHECK, codegen.magic_tuple()))
        return cache_folder() / f"{self.name}-{hashlib.sha256(key.encode()).hexdigest()[:24]}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            entry = self._path(signature, context.codegen()).read_bytes()
        except OSError:
            return None
        checksum, payload = entry[:_CHECKSUM_BYTES], entry[_CHECKSUM_BYTES:]
        if hashlib.sha256(payload).digest() != checksum:
            return None
        return CompileResult._rebuild(context, *pickle.loads(payload))

    def save_overload(self, signature: Any, result: Any) -> None:
        path, payload = self._path(signature, result.codegen), dumps(result._reduce())
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            # Not by `tempfile`, which ignores the umask, so that a group can share the cache.
            partial = path.with_name(f"{uuid.uuid4().hex}.partial")
            try:
                partial.write_bytes(hashlib.sha256(payload).digest() + payload)
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)
