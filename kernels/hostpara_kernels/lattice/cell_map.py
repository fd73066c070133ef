"""A model's map, compiled for the cells of a lattice."""

from collections.abc import Mapping
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import sympy as sp
from numba import typeof, types

from hostpara_kernels.compiler.emitter import compiled
from hostpara_kernels.extended_range.depths import from_depth
from hostpara_kernels.extended_range.wide import Wide, WideEmitter
from hostpara_kernels.models.description import Model
from hostpara_kernels.simd import Lanes, Lanewise, minimum
from hostpara_kernels.symbolic.calculus import jacobian
from hostpara_kernels.symbolic.functions import Abs, Max, Step, symbol
from hostpara_kernels.symbolic.jumps import If, Jump
from hostpara_kernels.symbolic.numeric import evaluate
from hostpara_kernels.symbolic.procedures import Grown, Integrated, Procedure


class CellMap(NamedTuple):
    """Functions of (states, a cell's own values, the parameters that all cells share).

    They give the next states, the Jacobian, and 1 for each state whose next value is not truly 0.
    `least` takes the states alone, and gives the smallest size. `deep_step` takes and gives them
    with their `extended_range.depths`. The last two are for chance, and come from `weather`.
    """

    step: Lanewise
    slopes: Lanewise
    nonzero: Lanewise
    least: Lanewise
    deep_step: Lanewise
    draw: Any = None
    counted_step: Any = None

    @property
    def _numba_type_(self) -> Any:
        """Numba would work it out at each call, which takes as long as a hundred generations."""
        return _type_of(self)


@lru_cache(maxsize=256)
def _type_of(functions: CellMap) -> Any:
    return types.BaseTuple.from_types(list(map(typeof, functions)), CellMap)


def cell_map(model: Model, local: tuple[str, ...], shared: Mapping[str, float]) -> CellMap:
    """A cell's own values are the parameters named in `local`, or one that is not read."""
    # A square root, as in Hu & Prim's model, costs a fraction of a general power.
    halves = tuple(
        exponent
        for exponent in _exponents(model)
        if all(x.name in shared for x in exponent.free_symbols)
        and 2 * evaluate(exponent, shared) == 1
    )
    return _compile(model, local, tuple(shared), halves)


@lru_cache(maxsize=256)
def _exponents(model: Model) -> list[sp.Expr]:
    powers = {power for e in model.update for power in e.atoms(sp.Pow)}
    varying = {x.exp for x in powers if x.base.has(*model.state_symbols) and not x.exp.is_number}
    return sorted(varying, key=sp.default_sort_key)


@lru_cache(maxsize=256)
def _compile(
    model: Model, local: tuple[str, ...], shared: tuple[str, ...], halves: tuple[sp.Expr, ...]
) -> CellMap:
    states = model.state_symbols
    inputs = [states, list(map(symbol, local)), list(map(symbol, shared))]
    update = [
        e.replace(lambda x: x.is_Pow and x.exp in halves, lambda x: sp.sqrt(x.base))
        for e in model.update
    ]
    is_density = [state.density for state in model.states]

    def least(x: Lanes) -> Lanes:
        return reduce(minimum, (y if own else abs(y) for y, own in zip(x, is_density, strict=True)))

    def deep_step(held: Wide, own: Lanes, common: Lanes) -> Wide:
        values = dict(zip(inputs[1], own, strict=False))
        values |= zip(inputs[2], common, strict=False)
        wide = {x: from_depth(Wide(m, e)) for x, m, e in zip(states, *held, strict=True)}  # type: ignore[call-overload]
        values |= {x: wide.pop(x).narrow() for x in states if x not in model.density_symbols}
        emit = WideEmitter(values, wide, [*states, *inputs[1]])
        return Wide(*map(list, zip(*map(emit.wide, update), strict=True)))  # type: ignore[arg-type]

    return CellMap(
        step=compiled(inputs, update),
        slopes=compiled(inputs, jacobian(update, states)),
        nonzero=compiled(inputs, [_nonzero(e) for e in update]),
        least=Lanewise(least, f"least {is_density}"),
        deep_step=Lanewise(deep_step, f"deep {is_density} {sp.srepr((inputs, update))}"),
    )


def _nonzero(expr: sp.Expr) -> sp.Expr:
    """1 unless the expression is 0 in exact arithmetic: this tells underflow from an empty cell."""
    if expr.is_number:
        return sp.S.Zero if expr.is_zero else sp.S.One
    if isinstance(expr, sp.exp | Grown):
        return sp.S.One
    if expr.is_Mul:
        return sp.Mul(*map(_nonzero, expr.args))
    if isinstance(expr, If):
        truth, *branches = expr.args
        return If(truth, *map(_nonzero, branches))
    result = Step(Abs(expr))
    for part in _underflowing_parts(expr):
        if not part.is_Atom:
            underflowed = _nonzero(part) - Step(Abs(part))
            result = Max(result, underflowed)
    return result


def _underflowing_parts(expr: sp.Expr) -> tuple[sp.Expr, ...]:
    """Those whose underflow could make the whole 0."""
    if isinstance(expr, Integrated):
        starts = {x.symbol: x.start for x in expr.problem.variables}
        [own] = (x for x in expr.problem.variables if x.symbol == expr.symbol)
        return own.start, own.rate.xreplace(starts)
    if isinstance(expr, Jump | Procedure):
        return ()
    return tuple(expr.args[:1] if expr.is_Pow else expr.args)
