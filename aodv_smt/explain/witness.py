"""Ask Z3 for a small state in which a condition fails, and read it back as concrete values."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

from aodv_smt.frozen import frozen
from aodv_smt.trusted.model.expressions import Var
from aodv_smt.trusted.model.types import Collection, Record, Type
from aodv_smt.trusted.prover import backends
from aodv_smt.trusted.prover.backends import END, finite_sorts
from aodv_smt.trusted.prover.conditions import Conditions
from aodv_smt.trusted.prover.houdini import Condition
from aodv_smt.trusted.prover.solvers import GRACE_SECONDS, Solvers
from aodv_smt.trusted.prover.state import KIND, RECEIVED, SELF, is_time
from aodv_smt.trusted.prover.values import DEFAULT_NODE, Leaf, Value, as_key, assemble, key_sorts, leaves

_MOST_NODES = 6
_MESSAGES = 4
_BOUNDS = (1, 2, 3, 4, 6, 10, 100)
_LARGEST_KEY = 8
_VALUE = re.compile(r"true|false|[NM]?\d+|\(- \d+\)")


@frozen
class Witness:
    """A solver's model: the acting node's variables at the start of its handler, and all else just before the line."""

    node: int
    variables: list[tuple[Any, ...]]
    taken: list[int]
    now: int
    clock: int
    stamps: list[list[dict[int, int]]]
    history: dict[int, dict[int, Any]]
    kind: int
    received: int
    chosen: dict[Var | int, Any]


class WitnessFinder:
    """Construct it on the thread that builds terms; `find` only talks to a solver, and can run on any."""

    def __init__(self, condition: Condition, conditions: Conditions, solvers: Solvers) -> None:
        self._solvers = solvers
        self._vocabulary = vocabulary = conditions.vocabulary
        self._chosen = condition.relation.chosen
        self._symbols = {vocabulary.arbitrary[name]: leaf for name, leaf in vocabulary.leaves.items()}
        for choice in self._chosen.values():
            self._symbols |= {f"{leaf.name}^{choice.step}": leaf for leaf in leaves(choice.type, choice.name)}
        self._constants = [name for name in (SELF, KIND, RECEIVED) if name in vocabulary.definitions]
        also = [DEFAULT_NODE, *self._constants, *self._symbols]
        batch = conditions.batch(condition.relation, condition.assumed, [condition.goal], also)
        self._query = f"{batch.premises}{batch.goals[0]}(assert (= {DEFAULT_NODE} N0))\n"

    def find(self) -> Witness | None:
        """Fewest nodes first, then the smallest bound on numbers."""
        for nodes in range(1, _MOST_NODES + 1):
            if loose := self._try(nodes, None):
                return next(filter(None, (self._try(nodes, bound) for bound in _BOUNDS)), loose)
        return None

    def _try(self, nodes: int, bound: int | None) -> Witness | None:
        domains: dict[str, Sequence[int]] = {
            "Node": range(nodes),
            "Msg": range(_MESSAGES),
            "Int": range(min(bound or _LARGEST_KEY, _LARGEST_KEY) + 1),
            "Bool": (False, True),
        }
        points = [(name, ()) for name in self._constants] + [
            (symbol, keys)
            for symbol, leaf in self._symbols.items()
            for keys in product(*map(domains.__getitem__, leaf.keys))
        ]
        limits = "".join(self._limits(bound, domains["Int"][-1]))
        options = "(set-option :smt.ematching false)\n"
        seconds = self._solvers.timeout
        with self._solvers.session(backends.backend("z3"), is_fresh=True) as session:
            script = f"{options}{finite_sorts(nodes, _MESSAGES)}{self._query}{limits}(check-sat)\n{END}"
            if session.ask(script, seconds) != ["sat"]:
                return None
            questions = "".join(f"(eval {self._application(*point)} :completion true)\n" for point in points)
            printed = "".join(session.ask(questions + END, seconds + GRACE_SECONDS)).splitlines()
        if len(printed) != len(points) or not all(map(_VALUE.fullmatch, printed)):
            return None
        return self._witness(dict(zip(points, map(_value, printed), strict=True)), domains)

    def _limits(self, bound: int | None, largest_key: int) -> Iterator[str]:
        for symbol, leaf in self._symbols.items():
            names = [f"k!{rank}" for rank in range(len(leaf.keys))]
            term = f"({symbol} {' '.join(names)})" if names else symbol
            numbers = [
                f"(<= 0 {name} {largest_key})" for name, sort in zip(names, leaf.keys, strict=True) if sort == "Int"
            ]
            if leaf.sort == "Int" and bound and not is_time(leaf):
                yield _for_all(names, leaf, f"(<= {term} {bound})")
            elif leaf.name.endswith("?") and numbers:
                yield _for_all(names, leaf, f"(=> {term} (and {' '.join(numbers)}))")

    def _application(self, symbol: str, keys: tuple[int, ...]) -> str:
        if not keys:
            return symbol
        prefixes = ({"Node": "N", "Msg": "M"}.get(sort, "") for sort in self._symbols[symbol].keys)
        return f"({symbol} {' '.join(prefix + str(key).lower() for prefix, key in zip(prefixes, keys, strict=True))})"

    def _witness(
        self, found: Mapping[tuple[str, tuple[int, ...]], int], domains: Mapping[str, Sequence[int]]
    ) -> Witness:
        def concrete(whole: Type, value: Value) -> Any:
            if isinstance(whole, Record):
                return tuple(concrete(part, item) for (_, part), item in zip(whole.fields, value, strict=True))
            if not isinstance(whole, Collection):
                return value
            every = (as_key(whole.key, key) for key in product(*(domains[sort] for sort in key_sorts(whole.key))))
            keys = [key for key in every if value.has(key)]
            return {key: concrete(whole.value, value.get(key)) for key in keys} if whole.value else frozenset(keys)

        def read(name: str, whole: Type, suffix: str = "@any", *node: int) -> Any:
            return concrete(whole, assemble(whole, name, lambda leaf, keys: found[leaf + suffix, keys], node))

        vocabulary, nodes = self._vocabulary, domains["Node"]
        return Witness(
            found[SELF, ()],
            [tuple(read(part.name, part.type, "@any", node) for part in vocabulary.variables) for node in nodes],
            [read(vocabulary.taken.name, vocabulary.taken.type, "@any", node) for node in nodes],
            read(vocabulary.now.name, vocabulary.now.type),
            read(vocabulary.clock.name, vocabulary.clock.type),
            [[read(part.name, part.type, "@any", node) for node in nodes] for part in vocabulary.stamps],
            {kind: read(part.name, part.type) for kind, part in vocabulary.histories.items()},
            found.get((KIND, ()), 0),
            found.get((RECEIVED, ()), 0),
            {key: read(choice.name, choice.type, f"^{choice.step}") for key, choice in self._chosen.items()},
        )


def _for_all(names: Sequence[str], leaf: Leaf, claim: str) -> str:
    bindings = " ".join(f"({name} {sort})" for name, sort in zip(names, leaf.keys, strict=True))
    return f"(assert (forall ({bindings}) {claim}))\n" if names else f"(assert {claim})\n"


def _value(text: str) -> int:
    return text == "true" if text in ("true", "false") else int(re.sub(r"[NM() ]", "", text))
