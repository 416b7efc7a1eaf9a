"""What the results of several commands share."""

from typing import Any, Literal

from aodv_smt.frozen import frozen
from aodv_smt.version import SCHEMA

Verdict = Literal["proved", "refuted", "not-inductive", "unknown"]
BoundedVerdict = Literal["holds", "refuted", "unknown"]
"""What `check` says. Its "holds" is only for the runs within its bounds."""
Scope = Literal["packets", "graph", "properties"]
"""What a verdict is about: that no packet circles; only that the routing graph has no cycle; or nothing of loops."""
GRAPH_ONLY = "graph-only"
"""The code of the warning that says why a proof for a protocol with data has the scope "graph"."""


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if hasattr(value, "__match_args__"):  # a dataclass
        return {name: _plain(getattr(value, name)) for name in value.__match_args__}
    return value


@frozen
class Notice:
    """A warning. Its `code` does not change with its wording."""

    code: str
    text: str
    source: str


@frozen
class Document:
    def to_dict(self) -> dict[str, Any]:
        """Exactly what `--format json` prints."""
        return {"schema": SCHEMA, **_plain(self)}


@frozen
class Rule:
    """A line of a process, or a function."""

    name: str
    source: str
    text: str


@frozen
class Transition:
    """`line` names the source line, which several transitions may share."""

    name: str
    line: str
    source: str
    text: str


@frozen
class Redefinition:
    """The `goal` depends on the function or constant `name`, which the `overlay` has replaced at `source`."""

    goal: str
    is_routing_graph: bool
    name: str
    overlay: str
    source: str
