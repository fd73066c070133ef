"""The private interfaces of Numba that `simd` relies on, and the release that is tested."""

import pkgutil
from importlib import metadata

TESTED = "0.68"
_INTERFACES = (
    "numba.core.caching:NullCache.load_overload",
    "numba.core.caching:NullCache.save_overload",
    "numba.core.cgutils:unpack_tuple",
    "numba.core.codegen:JITCPUCodegen.magic_tuple",
    "numba.core.codegen:get_host_cpu_features",
    "numba.core.compiler:CompileResult._rebuild",
    "numba.core.compiler:CompileResult._reduce",
    "numba.core.compiler:DefaultPassBuilder.define_nopython_pipeline",
    "numba.core.cpu:CPUTargetOptions._nrt",
    "numba.core.imputils:lower_builtin",
    "numba.core.imputils:lower_constant",
    "numba.core.lowering:Lower.init",
    "numba.core.lowering:Lower.pre_lower",
    "numba.core.lowering:Lower.storevar",
    "numba.core.registry:cpu_target",
    "numba.core.serialize:dumps",
    "numba.core.typed_passes:NativeLowering.lowering_class",
    "numba.core.typing.templates:AbstractTemplate",
    "numba.core.typing.templates:infer_global",
    "numba.core.typing.templates:signature",
)


class UnsupportedNumba(ImportError):
    """The message says what to install."""


def check_interfaces() -> None:
    """This loads Numba."""
    for name in _INTERFACES:
        try:
            pkgutil.resolve_name(name)
        except (ImportError, AttributeError) as error:
            raise UnsupportedNumba(
                f"hostpara cannot use Numba {metadata.version('numba')} ({error}); install the "
                f'release that it is tested with: pip install "numba=={TESTED}.*"'
            ) from error


def check_if_untested() -> None:
    """With the tested release, this does not wait for Numba."""
    if not metadata.version("numba").startswith(f"{TESTED}."):
        check_interfaces()
