"""Templates for messages that a node may yet take, and for two messages in the order of their sending."""

from collections.abc import Iterator, Sequence
from itertools import permutations, product

from aodv_smt.engines.inference.atoms import Atom, AtomFactory, View, equality, membership
from aodv_smt.engines.inference.templates import Bound, Template, bind, destinations_of
from aodv_smt.trusted.model.expressions import Operation, free_variables, reachable
from aodv_smt.trusted.model.protocol import Assign, Model, Send
from aodv_smt.trusted.model.types import NODE

_Message = tuple[Bound, str]
"""A message, or a member of a collection in one, and the destination that it is about."""


def templates(factory: AtomFactory) -> Iterator[Template]:
    model = factory.shapes.model
    data = model.data_kinds
    items = [item for item in factory.shapes.items if item.kind is not None and item.kind not in data]
    bounds = [bind(factory, item) for item in items if not item.parent or factory.shapes.matters(item)]
    sent = [(bound, destination) for bound in bounds for destination in destinations_of(factory, bound)]
    if factory.bounds.delivery:
        ranked = [(bound, destination) for bound, destination in sent if bound.view.numbers]
        yield from (_from_next_hop(factory, *message) for message in ranked)
        yield from (_overtaking(factory, *pair) for pair in permutations(ranked, 2) if pair[0][0].item.parent)
    if factory.bounds.channels:
        sends = [step.action for step in model.transitions if isinstance(step.action, Send)]
        addressed = {send.kind for send in sends if send.mode != "broadcast"}
        yield from (_under_way(factory, *message) for message in sent)
        yield from _in_sets(factory)
        for one, other in product(sent, repeat=2):
            if not addressed.isdisjoint((one[0].item.kind, other[0].item.kind)):
                yield from _both_under_way(factory, one, other, sent.index(one) <= sent.index(other))


def awaits_answers(model: Model) -> bool:
    """Whether some line strikes a message's sender off a collection, as when a node counts the answers to a query."""
    values = (step.action.value for step in model.transitions if isinstance(step.action, Assign))
    removals = (part for value in values for part in reachable(value) if isinstance(part, Operation))
    return any(part.operator == "drop" and model.sender in free_variables(part.operands[1]) for part in removals)


def _awaited(message: str, node: str) -> list[Atom]:
    is_later = Atom(f"time({message}) > taken({node})", f"time({message}) <= taken({node})")
    return [membership(node, f"addressed({message})"), is_later, ~equality(node, f"sender({message})")]


def _second(factory: AtomFactory, message: _Message) -> _Message:
    """The same under other names for its variables."""
    bound, destination = message
    renamed = bind(factory, bound.item, "0")
    names = {plain: text for (plain, _), (text, _) in zip(bound.scalars, renamed.scalars, strict=True)}
    return renamed, names.get(destination, destination)


def _same(one: str, other: str) -> Sequence[Atom]:
    return [equality(one, other)] if one != other else []


def _from_next_hop(factory: AtomFactory, bound: Bound, destination: str) -> Template:
    summary = f"What holds of any {bound.kind_name} that a node may yet take from its next hop."
    binders, keys = [*bound.binders, "x: node"], [*bound.keys, "node"]
    template = Template(f"about_pending_{bound.item.name}", summary, binders, keys, destination, ["sender(m)", "x"])
    held = factory.entries("x", destination)
    for hop in held.next_hops:
        premises = [Atom("time(m) >= taken(x)", "time(m) < taken(x)"), equality(hop, "sender(m)")]
        template.add(factory.pair(bound.view, held), premises)
    return template


def _overtaking(factory: AtomFactory, one: _Message, other: _Message) -> Template:
    """Two messages of one sender about one destination, in the order of their sending."""
    (later, destination), (earlier, like) = one, _second(factory, other)
    kinds = later.kind_name, earlier.kind_name
    summary = f"What holds of any {kinds[0]} that a node sent after any {kinds[1]} about the same destination."
    binders, keys = [*later.binders, *earlier.binders], [*later.keys, *earlier.keys]
    template = Template(f"about_{kinds[0]}_after_{kinds[1]}", summary, binders, keys, destination, ["sender(m)"])
    is_later = Atom("time(m) >= time(m0)", "time(m) < time(m0)")
    premises = [equality("sender(m)", "sender(m0)"), *_same(destination, like), is_later]
    template.add(factory.pair(later.view, earlier.view), premises)
    return template


def _under_way(factory: AtomFactory, bound: Bound, destination: str) -> Template:
    """What a sender keeps true only until its message has been taken, such as that it waits for an answer."""
    summary = f"What holds while any {bound.kind_name} is on its way to a node."
    binders, keys = [*bound.binders, "x: node"], [*bound.keys, "node"]
    template = Template(f"while_{bound.item.name}_travels", summary, binders, keys, destination, ["sender(m)", "x"])
    behind, ahead = factory.entries("sender(m)", destination), factory.entries("x", destination)
    links = [*behind.links_to("x"), *ahead.links_to("sender(m)")]
    flags = [*bound.view.flags, *behind.flags, *ahead.flags]
    for premises in (_awaited("m", "x"), [*_awaited("m", "x"), ~equality("sender(m)", destination)]):
        template.add([*flags, *links], premises)
    template.add(factory.pair(bound.view, behind), premises)
    template.add([*links, *factory.comparisons(View(numbers=bound.view.numbers), behind)], premises)
    return template


def _in_sets(factory: AtomFactory) -> Iterator[Template]:
    """A message that is taken but not yet answered lives on as a member of some set of nodes."""
    shapes = factory.shapes
    for item in shapes.items:
        is_own_set = item.kind is None and [key.type for key in item.keys] == [NODE] and item not in factory.tables
        if is_own_set and item.keys[0].field in shapes.cone_of_influence:
            bound = bind(factory, item)
            member, _ = bound.scalars[-1 - len(item.slots)]
            for destination in destinations_of(factory, bound)[:1]:
                summary, nodes = f"What holds of each node that is noted in {item.name}.", ["x", member]
                template = Template(f"while_in_{item.name}", summary, bound.binders, bound.keys, destination, nodes)
                own, theirs = factory.entries("x", destination), factory.entries(member, destination)
                template.add([*own.flags, *theirs.flags, *own.links_to(member), *theirs.links_to("x")])
                yield template


def _both_under_way(factory: AtomFactory, one: _Message, other: _Message, may_cross: bool) -> Iterator[Template]:
    """Two messages about one destination that are never on their way between the same two nodes at once."""
    (later, destination), (earlier, like) = one, _second(factory, other)
    binders, keys = [*later.binders, *earlier.binders], [*later.keys, *earlier.keys]
    first, second = earlier.kind_name, later.kind_name
    summary = f"No {second} follows any {first} about the same destination that is still on its way to the same node."
    name, nodes = f"no_{second}_behind_{first}", ["sender(m)", "x"]
    template = Template(name, summary, [*binders, "x: node"], [*keys, "node"], destination, nodes)
    order = [equality("sender(m)", "sender(m0)"), Atom("time(m) > time(m0)", "time(m) <= time(m0)")]
    template.exclude([*_same(destination, like), *order, membership("x", "addressed(m)"), *_awaited("m0", "x")])
    yield template
    if may_cross:
        summary = f"No {second} and {first} about the same destination cross between two nodes."
        template = Template(
            f"no_{second}_crosses_{first}", summary, binders, keys, destination, ["sender(m)", "sender(m0)"]
        )
        template.exclude([*_same(destination, like), *_awaited("m", "sender(m0)"), *_awaited("m0", "sender(m)")[:2]])
        yield template
