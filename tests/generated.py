"""Small random specifications that use every operator, and random runs interleaved line by line."""

from dataclasses import dataclass, field

from aodv_smt.trusted.interpreter.codegen import Code
from aodv_smt.trusted.interpreter.network import Envelope, Network
from aodv_smt.trusted.model.protocol import Pick, Receive
from aodv_smt.trusted.model.types import BOOL, NODE

FORMS = {
    "nat": [
        "a",
        "b",
        "n",
        "0",
        "1",
        "2",
        "({nat} + {nat})",
        "({nat} - {nat})",
        "max({nat}, {nat})",
        "min({nat}, {nat})",
        "({nat} % 2)",
        "(2 * {nat})",
        "({nat} / 2)",
        "(({node}, {nat}).1)",
        "min({{w#.x for (v#, w#) in {table}}})",
        "max({{{nat}, {nat}}})",
        "cost({node})",
        "LIMIT",
        "TIME",
        "{table}[{node}].x",
        "(if {bool} then {nat} else {nat})",
        "{{{node}: {nat}, {node}: {nat}}}[{node}]",
        "(let v# = {nat}; v# + v#)",
    ],
    "node": ["ip", "who", "sender()", "first()", "{table}[{node}].y", "(if {bool} then {node} else {node})"],
    "bool": [
        "true",
        "({nat} < {nat})",
        "({nat} >= {nat})",
        "({nat} = {nat})",
        "({node} != {node})",
        "({node} in {nodes})",
        "({node} not in {table})",
        "({bool} and {bool})",
        "({bool} or {bool})",
        "({bool} => {bool})",
        "(not {bool})",
        "({nodes} = {nodes})",
        "({table} != {table})",
        "(({node}, {nat}) in seen)",
        "(forall v# in {nodes}: v# != {node})",
        "(exists (v#, w#) in {table}: w#.x > {nat})",
    ],
    "nodes": [
        "s",
        "{{who}}",
        "{{{node}, {node}}}",
        "({nodes} | {nodes})",
        "({nodes} & {nodes})",
        "({nodes} - {nodes})",
        "{{w#.y for (v#, w#) in {table}}}",
        "{{v# for (v#, w#) in seen if w# > {nat}}}",
        "{table}[{node}].z",
    ],
    "table": [
        "t",
        "({table} | {{{node}: R({nat}, {node}, {nodes})}})",
        "({table} - {nodes})",
        "({table} & {nodes})",
        "{{v#: w# with (x: {nat}) for (v#, w#) in {table} if {bool}}}",
        "(if {bool} then {table} else {table})",
    ],
}
LINES = [
    "a := {nat}",
    "a := a + 1",
    "b := max(b, {nat})",
    "s := {nodes}",
    "t := {table}",
    "n := {nat}",
    "deliver({nat})",
    "seen := seen | {{({node}, {nat})}}",
    "broadcast(ping({nat}, {node}))",
    "broadcast(ping(b, ip))",
    "groupcast({nodes}, ping({nat}, {node}))",
    "unicast({node}, ping({nat}, who)) else P(n)",
]
CLAIMS = [
    "forall x: node: x.a <= x.b",
    "forall x: node: x.b <= 2",
    "forall x: node: x not in x.s",
    "forall m: ping: m.n <= sender(m).b",
    "forall m: ping: m.who = sender(m)",
    "forall x: node: old(x.a) <= x.a",
    "forall x: node: old(x.b) <= x.b",
    "forall x: node, (k, r) in x.t: r.x <= x.b",
    "forall x: node: x.a % 2 = 0",
    "forall x: node, m: ping: time(m) != taken(x) or sender(m) != x",
    "forall x: node: exists y: node: x.a <= y.b",
    "forall x: node, (k, v) in old(x.seen): (k, v) in x.seen",
    "forall m: ping: sender(m) in addressed(m)",
    "forall m: ping: sent_at(m) <= clock() and sent_at(m) <= 3",
    "forall x: node: x.a <= clock() + LIMIT",
]


def specification(random, is_timed=False):
    """A timed one has a bound on delay, reliable data and a variable that ages."""
    serial = iter(range(10**6))

    def fill(form, depth):
        class Holes(dict):
            def __missing__(self, kind):
                return fill(random.choice([each for each in FORMS[kind] if depth or "{" not in each]), depth - 1)

        return form.replace("#", str(next(serial))).format_map(Holes())

    def block(indent):
        return "".join(f"{indent}{fill(random.choice(LINES), 2)}\n" for _ in range(random.randint(1, 3)))

    claims = "".join(f"invariant claim{rank}: {claim}\n" for rank, claim in enumerate(random.sample(CLAIMS, 5)))
    claims += "delay LIMIT + 1\naging b := if clock() > a then b else b + 1\ndata pong to who\n" * is_timed
    return f"""protocol generated
record R(x: nat, y: node, z: set[node])
input go(n: nat, who: node)
message ping(n: nat, who: node)
message pong(who: node)
const LIMIT = 2
var a: nat = 0
var b: nat = 1
var s: set[node] = {{}}
var t: map[node, R] = {{ip: R(0, ip, {{}})}}
var seen: set[(node, nat)] = {{}}
network H(1, ip) || P(0)
process P(last: nat):
    receive(m)
        [m is go]
            H(m.n, m.who)
        + [m is ping]
            H(m.n, m.who)
        + [m is pong]
            H(last, m.who)
    + @poke [let who in s]
        H(last, who)
    + @greet [let who in neighbours()]
        unicast(who, pong(who)) else P(last)
        H(last, who)
process H(n: nat, who: node):
{block("    ")}    [{fill("{bool}", 2)}]
{block("        ")}    + [otherwise]
{block("        ")}    P(n)
theorem anything: true
{claims}""".replace("TIME", "clock()" if is_timed else "1")


@dataclass
class Fired:
    """One line of a run, with what its node had when the handler began. Without a `step`, time has passed."""

    step: object
    node: int
    start: object
    before: object
    after: object
    chosen: dict = field(default_factory=dict)
    envelope: object = None

    @property
    def name(self):
        return self.step.name if self.step else "time-passes"


def interleaved(model, random, size, lines):
    """At each line, any node may move, by any alternative, and any link may change."""
    network = Network(model, Code(), size)
    inputs = [kind for kind, each in enumerate(model.messages) if each.is_input]
    running = {}
    for _ in range(lines):
        node = random.randrange(size)
        if random.random() < 0.2:
            network.link(*random.sample(range(size), 2), random.random() < 0.6)
            network.set_cost(*random.sample(range(size), 2), random.randint(1, 3))
        if model.timing and not running and random.random() < 0.5:
            duration = random.choice([1, 2, *(value for _, value in model.constants if value)])
            if not network.overdue(duration):
                before = network.world.snapshot()
                network.wait(duration)
                yield Fired(None, node, before, before, network.world.snapshot(), {"%wait": duration - 1})
        if model.timing and running and random.random() < 0.7:
            node = random.choice(list(running))  # time passes only when no handler is under way
        if node not in running:
            if inputs and not network.inboxes[node] and random.random() < 0.4:
                kind = random.choice(inputs)
                ranges = (
                    {NODE: range(size), BOOL: [False, True]}.get(t, range(4))
                    for _, t in model.messages[kind].record.fields
                )
                network.inboxes[node].append(Envelope(kind, tuple(map(random.choice, ranges))))
            frame = network.begin(node)
            parameters = model.places[network.places[node][0]].parameters
            running[node] = (
                frame,
                network.world.snapshot(),
                {var: frame.values[var] for var in (model.costs, *parameters)},
                None,
            )
        frame, start, chosen, envelope = running.pop(node)
        options = [(step, picked) for step in frame.next for picked in network.options(frame, step)]
        if not options:
            continue
        (step, picked), before = random.choice(options), network.world.snapshot()
        effect = network.fire(frame, step, picked)
        envelope = effect.value if isinstance(step.action, Receive) else envelope
        chosen = {**chosen, step.action.var: picked} if isinstance(step.action, Pick) else chosen
        if frame.next:
            running[node] = frame, start, chosen, envelope
        if step.is_transition:
            yield Fired(step, node, start, before, network.world.snapshot(), chosen, envelope)
