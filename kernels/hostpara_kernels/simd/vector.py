"""One LLVM vector, whose Python operators emit instructions while a function is traced."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
from llvmlite import ir

# Four 512-bit registers: enough independent work to hide the latency of a generation.
LANES = 32

TYPES = {
    "float": ir.VectorType(ir.DoubleType(), LANES),
    "bits": ir.VectorType(ir.IntType(64), LANES),
    "mask": ir.VectorType(ir.IntType(1), LANES),
}
_KINDS = {str(type_): kind for kind, type_ in TYPES.items()}

_builder: ContextVar[ir.IRBuilder] = ContextVar("builder")
builder = _builder.get


@contextmanager
def emitting_to(target: ir.IRBuilder) -> Iterator[None]:
    # Left to itself, LLVM spills vectors across cache lines, which costs up to half the speed.
    target.function.attributes.alignstack = 64
    target.function.attributes.add("nounwind")  # llvmlite prints no attribute unless one is named
    token = _builder.set(target)
    try:
        yield
    finally:
        _builder.reset(token)


def call(name: str, result: ir.Type, *arguments: ir.Value) -> ir.Value:
    """Call an LLVM intrinsic."""
    module = builder().module
    function = module.globals.get(name) or ir.Function(
        module, ir.FunctionType(result, [a.type for a in arguments]), name
    )
    return builder().call(function, arguments)


def indices(values: range | list[int]) -> ir.Constant:
    return ir.Constant(ir.VectorType(ir.IntType(32), len(values)), list(values))


def splat(scalar: ir.Value) -> ir.Value:
    """A vector with the scalar in every lane."""
    empty = ir.Constant(ir.VectorType(scalar.type, LANES), ir.Undefined)
    first = builder().insert_element(empty, scalar, ir.IntType(32)(0))
    return builder().shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), LANES)(None))


class _Uniform(ir.Constant):
    """A constant with one number in every lane, in a short form that llvmlite does not know."""

    def __init__(self, type_: ir.VectorType, number: float) -> None:
        self.type, self.constant = type_, number

    def get_reference(self) -> str:
        return f"splat ({self.type.element(self.constant)})"


def in_some_lane(mask: "Vector") -> ir.Value:
    """One truth value, to branch on."""
    bits = builder().bitcast(mask.value, ir.IntType(LANES))
    return builder().icmp_unsigned("!=", bits, bits.type(0))


def _operator(
    on_floats: str | None, on_integers: str | None, swap: bool = False
) -> Callable[..., Any]:
    def method(self: "Vector", other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        a, b = self.pair(other)
        name = on_floats if a.kind == "float" else on_integers
        if name is None:
            raise TypeError(f"no such operation on {a.kind} lanes")
        if swap:
            a, b = b, a
        return Vector(getattr(builder(), name)(a.value, b.value))

    return method


def _comparison(symbol: str) -> Callable[..., Any]:
    def method(self: "Vector", other: Any) -> Any:
        a, b = self.pair(other)
        if a.kind != "float":
            return Vector(builder().icmp_unsigned(symbol, a.value, b.value))
        compare = builder().fcmp_unordered if symbol == "!=" else builder().fcmp_ordered
        return Vector(compare(symbol, a.value, b.value))

    return method


class Vector:
    """`LANES` floats, unsigned 64-bit integers ("bits") or truth values ("mask")."""

    # The number in every lane, if that is known while tracing.
    constant: float | None = None

    def __init__(self, value: ir.Value) -> None:
        self.value, self.kind = value, _KINDS[str(value.type)]

    @staticmethod
    def of(x: Any, kind: str = "float") -> "Vector":
        if isinstance(x, Vector):
            return x
        if isinstance(x, bool):
            kind = "mask"
        number = float(x) if kind == "float" else int(x)
        result = Vector(_Uniform(TYPES[kind], number))
        result.constant = number
        return result

    @property
    def is_zero(self) -> bool:
        """Whether that is known while tracing."""
        return self.constant == 0

    def to_float(self) -> "Vector":
        """Integers count as signed here, so that Numba's negative integers keep their value."""
        if self.kind == "float":
            return self
        convert = builder().uitofp if self.kind == "mask" else builder().sitofp
        return Vector(convert(self.value, TYPES["float"]))

    def pair(self, other: Any) -> tuple["Vector", "Vector"]:
        """Both operands in one kind: floats, unless the kinds already agree."""
        other = Vector.of(other, "float" if isinstance(other, float) else self.kind)
        return (self, other) if self.kind == other.kind else (self.to_float(), other.to_float())

    __add__ = __radd__ = _operator("fadd", "add")
    __mul__ = __rmul__ = _operator("fmul", "mul")
    __sub__, __rsub__ = _operator("fsub", "sub"), _operator("fsub", "sub", swap=True)
    __truediv__, __rtruediv__ = _operator("fdiv", None), _operator("fdiv", None, swap=True)
    __and__ = __rand__ = _operator(None, "and_")
    __or__ = __ror__ = _operator(None, "or_")
    __xor__ = __rxor__ = _operator(None, "xor")
    __lshift__, __rshift__ = _operator(None, "shl"), _operator(None, "lshr")
    __lt__, __le__, __gt__, __ge__ = (_comparison(s) for s in ("<", "<=", ">", ">="))
    __eq__, __ne__ = _comparison("=="), _comparison("!=")

    def __neg__(self) -> "Vector":
        return Vector(builder().fneg(self.to_float().value))

    def __invert__(self) -> "Vector":
        return Vector(builder().not_(self.value))

    def __abs__(self) -> "Vector":
        return Vector(call(f"llvm.fabs.v{LANES}f64", TYPES["float"], self.value))

    def __bool__(self) -> bool:
        raise TypeError("lanes cannot branch: use where()")
