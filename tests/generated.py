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
        "{table}[{node}].x",
        "(if {bool} then {nat} else {nat})",
        "{{{node}: {nat}, {node}: {nat}}}[{node}]",
        "(let v# = {nat}; v# + v#)",
    ],
    "node": ["ip", "who", "{table}[{node}].y", "(if {bool} then {node} else {node})"],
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
]


def specification(random):
    serial = iter(range(10**6))

    def fill(form, depth):
        class Holes(dict):
            def __missing__(self, kind):
                return fill(random.choice([each for each in FORMS[kind] if depth or "{" not in each]), depth - 1)

        return form.replace("#", str(next(serial))).format_map(Holes())

    def block(indent):
        return "".join(f"{indent}{fill(random.choice(LINES), 2)}\n" for _ in range(random.randint(1, 3)))

    claims = "".join(f"invariant claim{rank}: {claim}\n" for rank, claim in enumerate(random.sample(CLAIMS, 5)))
    return f"""protocol generated
record R(x: nat, y: node, z: set[node])
input go(n: nat, who: node)
message ping(n: nat, who: node)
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
    + @poke [let who in s]
        H(last, who)
process H(n: nat, who: node):
{block("    ")}    [{fill("{bool}", 2)}]
{block("        ")}    + [otherwise]
{block("        ")}    P(n)
theorem anything: true
{claims}"""


@dataclass
class Fired:
    """One line of a run, with what its node had when the handler began."""

    step: object
    node: int
    start: object
    before: object
    after: object
    chosen: dict = field(default_factory=dict)
    envelope: object = None


def interleaved(model, random, size, lines):
    """At each line, any node may move, by any alternative, and any link may change."""
    network = Network(model, Code(), size)
    inputs = [kind for kind, each in enumerate(model.messages) if each.is_input]
    running = {}
    for _ in range(lines):
        node = random.randrange(size)
        if random.random() < 0.2:
            network.link(*random.sample(range(size), 2), random.random() < 0.6)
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
            running[node] = frame, network.world.snapshot(), {var: frame.values[var] for var in parameters}, None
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
