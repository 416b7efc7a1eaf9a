"""How large an expression is once every function in it is expanded."""

from typing import NamedTuple

from aodv_smt.errors import Span
from aodv_smt.support import limits
from aodv_smt.trusted.language.faults import PastLimit
from aodv_smt.trusted.model.expressions import Apply, Expr, Reference, binders_of, children


class Extent(NamedTuple):
    """Evaluation takes time exponential in `variables`, the number of binders that stand within one another."""

    size: int = 0
    depth: int = 0
    variables: int = 0

    def check(self, span: Span) -> None:
        bounds = limits.EXPANDED_SIZE, limits.EXPANDED_DEPTH, limits.NESTED_VARIABLES
        if self.size <= bounds[0] and self.depth <= bounds[1] and self.variables <= bounds[2]:
            return  # every expression comes here, so the usual case is kept short
        for amount, limit, unit in zip(self, bounds, ("terms", "levels", "nested binders"), strict=True):
            if amount > limit:
                raise PastLimit(f"with its definitions expanded, this is past the limit of {limit:,} {unit}", span)


_ONE_TERM = Extent(1, 1)


class Extents:
    def __init__(self) -> None:
        self._known: dict[Expr, Extent] = {}

    def of(self, expr: Expr) -> Extent:
        if known := self._known.get(expr):
            return known
        if isinstance(expr, Reference):
            return _ONE_TERM
        size = depth = variables = 0
        for part in children(expr) + ((expr.function.body,) if isinstance(expr, Apply) else ()):
            inner_size, inner_depth, inner_variables = self.of(part)
            size += inner_size
            depth = inner_depth if inner_depth > depth else depth
            variables = inner_variables if inner_variables > variables else variables
        self._known[expr] = extent = Extent(size + 1, depth + 1, variables + len(binders_of(expr)))
        return extent
