"""Teach Numba about arrays of vectors, and about Python functions traced over them."""

import hashlib
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import errors
from numba.core.imputils import lower_builtin, lower_constant
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import NativeValue, models, register_model, unbox

from hostpara_kernels.simd.stored import Buffer, in_order, is_large
from hostpara_kernels.simd.vector import TYPES, Vector, emitting_to, splat

# For annotations: a `Vector` or an object array of them while tracing, a `LanesType` in a kernel.
Lanes = Any


class LanesType(types.Type):
    def __init__(self, shape: tuple[int, ...], kind: str = "float") -> None:
        self.shape, self.kind, self.size = shape, kind, math.prod(shape)
        super().__init__(f"Lanes({kind}, {shape})")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, type_: LanesType) -> None:
        vector = TYPES[type_.kind]
        held = vector.as_pointer() if is_large(type_.shape) else ir.ArrayType(vector, type_.size)
        super().__init__(manager, type_, held)


def array_of(vectors: Sequence[Vector], shape: tuple[int, ...]) -> Lanes:
    result = np.empty(len(vectors), dtype=object)
    result[:] = vectors
    return result.reshape(shape)[()]


def from_numba(context: Any, builder: ir.IRBuilder, type_: Any, value: ir.Value) -> Any:
    """A kernel's value as a traced function sees it. Scalars fill every lane."""
    if isinstance(type_, LanesType):
        if is_large(type_.shape):
            return Buffer(value, type_.kind).as_array(type_.shape)
        vectors = [Vector(builder.extract_value(value, i)) for i in range(type_.size)]
        return array_of(vectors, type_.shape)
    if isinstance(type_, LanewiseType):
        return _registry[type_.name]
    if isinstance(type_, types.BaseTuple):
        parts = [builder.extract_value(value, i) for i in range(len(type_))]
        values = [from_numba(context, builder, t, v) for t, v in zip(type_, parts, strict=True)]
        is_named = isinstance(type_, types.BaseNamedTuple)
        return type_.instance_class(*values) if is_named else tuple(values)
    if isinstance(type_, types.Boolean):
        return Vector(splat(value))
    if not isinstance(type_, types.Integer | types.Float):
        raise errors.TypingError(f"a lanewise function cannot take {type_}")
    wide = types.float64 if isinstance(type_, types.Float) else types.int64
    return Vector(splat(context.cast(builder, value, type_, wide)))


def to_numba(context: Any, builder: ir.IRBuilder, result: Any) -> tuple[Any, ir.Value]:
    """The Numba type and value of a traced result: (named) tuples stay, lists become arrays."""
    if isinstance(result, tuple):
        kinds, values = zip(*(to_numba(context, builder, part) for part in result), strict=True)
        type_ = types.BaseTuple.from_types(kinds, type(result))
        return type_, context.make_tuple(builder, type_, values)
    array = np.asarray(result, dtype=object)
    if is_large(array.shape):
        buffer = in_order(array)
        return LanesType(array.shape, buffer.kind), buffer.pointer
    vectors = [Vector.of(x) for x in array.flat]
    type_ = LanesType(array.shape, vectors[0].kind if vectors else "float")
    packed = ir.Constant(context.get_value_type(type_), ir.Undefined)
    for i, vector in enumerate(vectors):
        packed = builder.insert_value(packed, vector.value, i)
    return type_, packed


def _trace(
    function: Callable[..., Any],
    context: Any,
    builder: ir.IRBuilder,
    kinds: Sequence[Any],
    values: Sequence[ir.Value],
) -> tuple[Any, ir.Value]:
    with emitting_to(builder):
        arguments = [from_numba(context, builder, t, v) for t, v in zip(kinds, values, strict=True)]
        return to_numba(context, builder, function(*arguments))


_result_types: dict[tuple[Any, ...], Any] = {}


def _result_type(function: Callable[..., Any], kinds: Sequence[Any]) -> Any:
    """Trace into a module that is thrown away, to see what comes back."""
    from numba.core.registry import cpu_target

    key = (function, *kinds)
    if key not in _result_types:
        context = cpu_target.target_context
        scratch = ir.FunctionType(ir.VoidType(), [context.get_value_type(t) for t in kinds])
        body = ir.Function(ir.Module(), scratch, "scratch")
        builder = ir.IRBuilder(body.append_basic_block())
        _result_types[key] = _trace(function, context, builder, kinds, body.args)[0]
    return _result_types[key]


class Lanewise:
    """A Python function that kernels may call or be handed; its instructions are inlined.

    `key` names it in the disk cache, so it must change with everything that the function depends
    on outside this package's source.
    """

    def __init__(self, function: Callable[..., Any], key: str) -> None:
        self.function = function
        self.__doc__ = function.__doc__
        self._numba_type_ = LanewiseType(hashlib.sha256(key.encode()).hexdigest()[:20])
        _registry.setdefault(self._numba_type_.name, self)

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)


# Numba knows a lanewise function by its type's name alone.
_registry: dict[str, Lanewise] = {}


def lanewise(function: Callable[..., Any]) -> Lanewise:
    """Decorate a module-level function of whole arrays of vectors."""
    return Lanewise(function, f"{function.__module__}.{function.__qualname__}")


def elementwise(outputs: int = 1) -> Callable[[Callable[..., Any]], Lanewise]:
    """Decorate a function of single vectors, to broadcast over arrays of them."""

    def decorate(function: Callable[..., Any]) -> Lanewise:
        broadcast = np.frompyfunc(function, function.__code__.co_argcount, outputs)
        result = Lanewise(broadcast, f"{function.__module__}.{function.__qualname__}")
        result.__doc__ = function.__doc__
        return result

    return decorate


class LanewiseType(types.Callable, types.Dummy):
    def get_call_type(self, context: Any, args: Sequence[Any], kws: Any) -> Any:
        kinds = [types.unliteral(t) for t in args]
        return signature(_result_type(_registry[self.name], kinds), *kinds, recvr=self)

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        return [], True

    def get_impl_key(self, sig: Any) -> Any:
        return Lanewise


register_model(LanewiseType)(models.OpaqueModel)


@unbox(LanewiseType)
def _unbox_lanewise(type_: Any, obj: Any, c: Any) -> Any:
    return NativeValue(c.context.get_dummy_value())


@lower_constant(LanewiseType)
def _constant_lanewise(context: Any, builder: ir.IRBuilder, type_: Any, value: Any) -> ir.Value:
    return context.get_dummy_value()


@lower_builtin(Lanewise, LanewiseType, types.VarArg(types.Any))
def _call_lanewise(context: Any, builder: ir.IRBuilder, sig: Any, args: Any) -> ir.Value:
    return _trace(_registry[sig.args[0].name], context, builder, sig.args[1:], args[1:])[1]


def define_operator(key: Any, function: Callable[..., Any], arity: int) -> None:
    @infer_global(key)
    class Template(AbstractTemplate):
        def generic(self, args: Sequence[Any], kws: Any) -> Any:
            if not any(isinstance(t, LanesType) for t in args):
                return None
            kinds = [types.unliteral(t) for t in args]
            return signature(_result_type(function, kinds), *kinds)

    def lower(context: Any, builder: ir.IRBuilder, sig: Any, args: Any) -> ir.Value:
        return _trace(function, context, builder, sig.args, args)[1]

    lower_builtin(key, *[LanesType] * arity)(lower)
    for scalar in (types.Number, types.Boolean) if arity == 2 else ():
        lower_builtin(key, LanesType, scalar)(lower)
        lower_builtin(key, scalar, LanesType)(lower)


for _name in ("add", "sub", "mul", "truediv", "and", "or", "xor", "lshift", "rshift"):
    _function = np.frompyfunc(getattr(operator, f"__{_name}__"), 2, 1)
    define_operator(getattr(operator, f"__{_name}__"), _function, 2)
    define_operator(getattr(operator, f"__i{_name}__"), _function, 2)
for _key in (operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne):
    define_operator(_key, np.frompyfunc(_key, 2, 1), 2)
for _unary in (operator.neg, operator.invert, abs):
    define_operator(_unary, np.frompyfunc(_unary, 1, 1), 1)


@infer_global(operator.getitem)
class _Index(AbstractTemplate):
    """`x[0]` or `x[0][1]`, with a constant index."""

    prefer_literal = True

    def generic(self, args: Sequence[Any], kws: Any) -> Any:
        array, index = args
        if isinstance(array, LanesType) and isinstance(index, types.IntegerLiteral):
            return signature(LanesType(array.shape[1:], array.kind), array, index)
        return None


@lower_builtin(operator.getitem, LanesType, types.IntegerLiteral)
def _index(context: Any, builder: ir.IRBuilder, sig: Any, args: Any) -> ir.Value:
    index = sig.args[1].literal_value
    return _trace(lambda x: x[index], context, builder, sig.args[:1], args[:1])[1]
