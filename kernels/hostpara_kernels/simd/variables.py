"""A kernel's variables keep their values, although a large array is only a pointer to its buffer.

Numba gives each assignment a variable of its own, except where paths meet, as at the top of a loop.
Only those variables can outlive the contents of a buffer, so only they get copies.
"""

from collections import Counter
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, errors
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.ir import Assign
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

from hostpara_kernels.simd.counting import INTEGER, Index
from hostpara_kernels.simd.lanes import LanesType
from hostpara_kernels.simd.stored import Buffer, is_large
from hostpara_kernels.simd.vector import emitting_to


class KernelCompiler(CompilerBase):
    """Numba's usual passes, but for the one that emits instructions."""

    def define_pipelines(self) -> list[Any]:
        manager = DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.passes = [(_Pass if x is NativeLowering else x, why) for x, why in manager.passes]
        manager.finalize()
        return [manager]


@register_pass(mutates_CFG=True, analysis_only=False)
class _Pass(NativeLowering):
    _name = "hostpara_lowering"

    @property
    def lowering_class(self) -> Any:
        return _Lower


class _Lower(Lower):
    def init(self) -> None:
        super().init()
        if _has_buffer(self.fndesc.restype):
            raise errors.TypingError("only a lanewise function can return a large array")
        statements = (x for block in self.blocks.values() for x in block.find_insts(Assign))
        self._assignments = Counter(x.target.name for x in statements)
        self._homes: dict[tuple[Any, ...], tuple[Buffer, ir.Value]] = {}

    def pre_lower(self) -> None:
        super().pre_lower()
        if getattr(self.func_ir.func_id.func, "is_compact", False):
            self.function.attributes.add("optsize")

    def storevar(self, value: ir.Value, name: str, argidx: int | None = None) -> None:
        if self._assignments[name] > 1 and _has_buffer(self.typeof(name)):
            with emitting_to(self.builder):
                value = self._copied(value, self.typeof(name), (name,))
        super().storevar(value, name, argidx)

    def _copied(self, value: ir.Value, type_: Any, path: tuple[Any, ...]) -> ir.Value:
        emit = self.builder
        if isinstance(type_, types.BaseTuple):
            for i, part in enumerate(type_):
                if _has_buffer(part):
                    copy = self._copied(emit.extract_value(value, i), part, (*path, i))
                    value = emit.insert_value(value, copy, i)
            return value
        # Two halves take turns, since the old value may yet be assigned to another variable.
        if path not in self._homes:
            turn = cgutils.alloca_once(emit, INTEGER)
            with emit.goto_entry_block():
                emit.store(INTEGER(0), turn)
            self._homes[path] = Buffer.new(2 * type_.size, type_.kind), turn
        halves, turn = self._homes[path]
        first = emit.sub(INTEGER(type_.size), emit.load(turn))
        emit.store(first, turn)
        copy = Buffer(halves.address(Index(first)), type_.kind)
        copy.fill(Buffer(value, type_.kind).as_array((type_.size,)))
        return copy.pointer


def _has_buffer(type_: Any) -> bool:
    if isinstance(type_, types.BaseTuple):
        return any(map(_has_buffer, type_))
    return isinstance(type_, LanesType) and is_large(type_.shape)
