"""What a specification says to `check` alone: its goals, and which events are timers. No proof reads any of it."""

from aodv_smt.errors import Span
from aodv_smt.frozen import frozen
from aodv_smt.trusted.model.expressions import Expr, Var
from aodv_smt.trusted.model.types import NAT, NODE, Collection, tuple_of

PAIR = tuple_of([NODE, NODE])

# What a goal sees of the network. These are free variables of its claim, and no function can mention them.
TRAFFIC = Var("%traffic", Collection(PAIR))
LINKS = Var("%links", Collection(PAIR))
CONNECTED = Var("%connected", Collection(PAIR))
DISTANCES = Var("%distances", Collection(PAIR, NAT))
LONGEST_DISTANCES = Var("%longest", Collection(PAIR, NAT))
SURROUNDINGS = (TRAFFIC, LINKS, CONNECTED, DISTANCES, LONGEST_DISTANCES)

# What the condition of a timer sees of it: the nodes that have a link to this one.
HEARD = Var("%heard", Collection(NODE))


@frozen(eq=False)
class Goal:
    """A formula that holds between any two handlers, or only when the network is at rest."""

    name: str
    summary: str
    is_at_rest: bool
    claim: Expr
    span: Span


@frozen(eq=False)
class Timer:
    """An event, an input, or an alternative within a handler, that must happen in every round.

    `name` is a label with its @, or an input's name. The `condition` on an input reads the variable `fields`.
    A timer that no line declares `is_assumed`, and its `span` is that of the event or the input.
    """

    name: str
    condition: Expr | None
    span: Span
    fields: Var | None = None
    is_assumed: bool = False
