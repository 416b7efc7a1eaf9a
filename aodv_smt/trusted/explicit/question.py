"""What is asked of each instance: the goals, each with a bit of its own, and the bounds on its runs."""

from collections.abc import Iterator, Mapping, Sequence

from aodv_smt.errors import InputError, suggest
from aodv_smt.frozen import frozen
from aodv_smt.trusted.interpreter.ledger import packet_input
from aodv_smt.trusted.model.goals import Goal
from aodv_smt.trusted.model.protocol import Model, Property

DELIVERS, QUIET, NEVER_STUCK = 1, 2, 4
TRIGGER = 8  # the bit of the condition on which links change
WANDERS = 16  # a packet has been stored on its way as many times as there are nodes
_FIRST_FREE_BIT, _MOST_CLAIMS = 32, 27

_BUILT_IN = {
    "delivers": (DELIVERS, "A source that keeps trying gets a packet to any destination that it is connected to."),
    "quiet": (QUIET, "Messages die out when no timer fires and no input comes."),
    "never_stuck": (NEVER_STUCK, "Some guard always holds."),
}


@frozen
class Objective:
    """A goal that is being checked. A built-in one has no `claim`."""

    name: str
    summary: str
    bit: int
    claim: Goal | Property | None = None


@frozen
class Question:
    """With `events` None, one other event may happen on a network that does not change, and none on any other.

    At `any_time`, nodes take their turns in any order, and timers and settings may also come as such events.
    With the goal `changes_when`, links change as soon as it is true, and at no other moment.
    """

    objectives: tuple[Objective, ...]
    rounds: int
    losses: int = 0
    events: int | None = None
    any_time: bool = False
    changes_when: Goal | None = None

    @property
    def asked(self) -> int:
        return sum(objective.bit for objective in self.objectives)

    @property
    def theorems(self) -> int:
        return sum(objective.bit for objective in self.objectives if isinstance(objective.claim, Property))

    def own_goals(self, is_at_rest: bool) -> int:
        goals = ((objective.bit, objective.claim) for objective in self.objectives)
        return sum(bit for bit, goal in goals if isinstance(goal, Goal) and goal.is_at_rest == is_at_rest)

    def named(self, bits: int) -> list[str]:
        return [objective.name for objective in self.objectives if objective.bit & bits]


def obstacle(model: Model, goal: str | Goal | Property) -> str | None:
    """Why a goal cannot be checked, if it cannot."""
    if goal == "delivers" and not model.data:
        return "the specification has no 'data' line to say which messages are packets"
    if goal == "delivers" and packet_input(model) is None:
        return "the specification has no input by which a source is given a packet for a destination"
    if isinstance(goal, Property) and (goal.reads_history or goal.is_two_state):
        return "it speaks of earlier states or messages, which check does not keep; prove decides it"
    return None


def default_goals(model: Model) -> dict[str, str | Property]:
    """The built-in ones, and those of a proof."""
    return {
        name: goal
        for name, goal in _by_name(model).items()
        if isinstance(goal, str) or (isinstance(goal, Property) and goal.is_goal)
    }


def _by_name(model: Model) -> dict[str, str | Goal | Property]:
    """None is lost to a clash. A shipped goal yields to a property, and a property to any other goal."""
    found: dict[str, str | Goal | Property] = {name: name for name in _BUILT_IN}
    shipped = [goal for goal in model.goals if goal.span.source.is_ours]
    claims: list[Goal | Property] = [*(one for one in model.goals if one not in shipped), *model.properties, *shipped]
    for claim in claims:
        name = claim.name
        while name in found:
            name += "_shipped" if claim in shipped else "_own"
        found[name] = claim
    return found


def objectives(model: Model, names: Sequence[str]) -> tuple[Objective, ...]:
    """The named goals or properties; or, if none is named, those that every specification gets."""
    known = _by_name(model)
    for name in names:
        if name not in known:
            usual = ", ".join([*default_goals(model), *(goal.name for goal in model.goals)])
            raise InputError(f"unknown goal '{name}'{suggest(name, known) or '; there are: ' + usual}")
        if cause := obstacle(model, known[name]):
            raise InputError(f"cannot check '{name}': {cause}")
    names = names or [name for name, goal in default_goals(model).items() if not obstacle(model, goal)]
    chosen = {name: known[name] for name in names}
    if sum(not isinstance(goal, str) for goal in chosen.values()) > _MOST_CLAIMS:
        raise InputError(f"at most {_MOST_CLAIMS} goals of your own can be checked at once; name some with --goal")
    return tuple(_numbered(chosen))


def _numbered(goals: Mapping[str, str | Goal | Property]) -> Iterator[Objective]:
    bit = _FIRST_FREE_BIT
    for name, goal in goals.items():
        if isinstance(goal, str):
            yield Objective(goal, _BUILT_IN[goal][1], _BUILT_IN[goal][0])
        else:
            yield Objective(name, goal.summary, bit, goal)
            bit *= 2
