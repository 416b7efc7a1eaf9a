"""Ways to send, pass on and receive packets: along the routes or astray, re-addressed, stored or in a tunnel."""

from functools import cached_property

from tests.soundness.generator import stores
from tests.soundness.generator.draft import HOOK, block, choice, guarded, under
from tests.soundness.generator.routing import ONE_PACKET

_ARRIVALS = {"deliver": 5, "drop": 1, "answer": 1, "report": 1, "bounce": 3, "store": 2, "refuse": 1, "wrap": 4}
_ARRIVALS |= {"hand back": 2, "owe": 2}


def add(draft, routes):
    _Forwarding(draft, routes).write()


class _Forwarding:
    """A packet goes out through FORWARD(dest). Stores and tunnels are declared when a line first needs them."""

    def __init__(self, draft, routes):
        self._draft, self._routes = draft, routes
        # Without a table, the lemmas about the one packet carry the proof, and most extras would break them.
        self._has_extras = draft.chance(0.85 if routes.next else 0.3)

    def write(self):
        draft, routes = self._draft, self._routes
        draft.traits.add("data")
        draft.declare(
            f"message packet(dest: node{draft.either('', '', ', payload: nat = 0')})",
            "data packet" if routes.is_rooted and draft.chance(0.6) else "data packet to dest",
        )
        self._originate()
        onward = draft.slip("m.dest", "m.dest", "sender(m)", "first()")
        passing = self._store(onward) if self._extra(0.1) else f"FORWARD({onward})"
        arrival = self._arrival()
        if "departure" in draft.traits and draft.chance(0.6):
            ending = draft.slip("MAIN()", self._store("m.dest") if draft.chance(0.3) else "FORWARD(m.dest)")
            passing = guarded("sender(m) != m.dest", passing, ending)
        draft.handle("@received [m is packet]", HOOK, guarded("m.dest = ip", arrival, passing))
        no_route = self._store("dest") if self._extra(0.12) else "MAIN()"
        draft.process("FORWARD(dest: node)", guarded(f"dest != ip and {routes.has}", self._hop(), no_route))

    def _extra(self, odds):
        return self._has_extras and self._draft.chance(odds)

    def _originate(self):
        draft, routes = self._draft, self._routes
        if not routes.next or draft.chance(0.1):
            self._originate_once()
        elif draft.chance(0.7):
            draft.declare("input send()" if routes.is_rooted else "input send(dest: node)")
            draft.handle("[m is send]", "FORWARD(first())" if routes.is_rooted else "FORWARD(m.dest)")
        elif routes.is_rooted:
            draft.event("@originate [true]", "FORWARD(first())")
        else:
            draft.event(f"@originate [let far in {draft.either('neighbours', 'neighbors')}()]", "FORWARD(far)")

    def _originate_once(self):
        """The first node sends the only packet that there will ever be, and lemmas say so."""
        draft = self._draft
        draft.declare("var started: bool = false")
        draft.declare(under("process START():", "started := true", under("[let far in neighbours()]", "FORWARD(far)")))
        draft.start = "START()"
        draft.lemma("one_packet", ONE_PACKET, is_settled=True)
        draft.lemma("none_before_start", "forall p: packet: first().started", is_settled=True)

    def _arrival(self):
        """The lines for a packet that has reached its destination."""
        draft = self._draft
        match draft.random.choices(list(_ARRIVALS), _ARRIVALS.values())[0] if self._has_extras else "deliver":
            case "deliver":
                return block("deliver(m)", "MAIN()")
            case "drop":
                return "MAIN()"
            case "answer":
                return block("deliver(m.dest)", f"FORWARD({draft.slip('sender(m)', 'm.dest', 'first()')})")
            case "report":
                draft.declare("origin @report")
                others = draft.slip("MAIN()", "FORWARD(sender(m))")
                return choice(under("@report [ip != first()]", "FORWARD(sender(m))"), under("[otherwise]", others))
            case "refuse":
                return self._refusal()
            case "hand back":
                draft.traits.add("departure")
                return block("unicast(sender(m), packet(ip)) else MAIN()", "MAIN()")
            case "owe":
                return self._debt()
            case "bounce":
                return draft.either("FORWARD(sender(m))", "FORWARD(sender())", "FORWARD(first())")
            case "store":
                return self._store("sender(m)")
        wrapped = f"{self._tunnel}({draft.either('m.dest', 'm.dest', 'sender(m)')})"
        return block(draft.either(f"unicast(sender(m), {wrapped}) else MAIN()", f"broadcast({wrapped})"), "MAIN()")

    def _debt(self):
        """The destination notes the sender, and sends it a packet for the destination itself once it has a route."""
        draft, has = self._draft, self._routes.has
        draft.traits.add("departure")
        draft.declare("var owed: set[node] = {}")
        paying = draft.slip("owed := owed - {dest}", "owed := owed | {dest}")
        sending = block(paying, "unicast(dest, packet(ip)) else MAIN()", "MAIN()")
        draft.event("@repay [let dest in owed]", guarded(f"dest != ip and {draft.slip(has, 'true')}", sending))
        noting = block("owed := owed | {dest}", "MAIN()")
        return block("dest := sender(m)", guarded(draft.either(f"not ({has})", f"not ({has})", "true"), noting))

    def _refusal(self):
        """The sender is asked to try again, for ever or as long as it has tries left."""
        draft = self._draft
        draft.traits.add("retry")
        draft.declare("message refusal(refused: node)", "var tries: map[node, nat] = {first(): 2}")
        spending = "tries := tries | {{m.refused: tries[m.refused] {}}}".format
        spent = draft.either(spending("- 1"), spending("- 1"), spending("% 2 + 1"), "tries := tries | {ip: 1}")
        draft.handle("[m is refusal and tries[m.refused] > 0]", spent, "FORWARD(m.refused)")
        return block("unicast(sender(m), refusal(m.dest)) else MAIN()", "MAIN()")

    def _hop(self):
        draft, hop = self._draft, self._routes.next
        message = f"{self._tunnel}(dest)" if hop and self._extra(0.08) else "packet(dest)"
        failure = "LOST(dest)" if self._extra(0.12) else "MAIN()"
        if failure != "MAIN()":
            draft.process("LOST(dest: node)", self._store("dest"))
        if not hop or draft.slip(False, False, False, True):
            return under("[let near in neighbours()]", f"unicast(near, {message}) else {failure}", "MAIN()")
        sound = draft.either(*[f"unicast({hop}, {message}) else {failure}"] * 4, f"groupcast({{{hop}}}, {message})")
        astray = [f"unicast({other}, {message}) else {failure}" for other in ("dest", "sender()", "first()")]
        return block(draft.labelled("hop", sound, *astray, f"broadcast({message})"), HOOK, "MAIN()")

    @cached_property
    def _store(self):
        return stores.add(self._draft, self._routes)

    @cached_property
    def _tunnel(self):
        """A control message that carries a packet. Its handler may test and change a variable, as if it had a store."""
        draft = self._draft
        draft.traits.add("tunnel")
        draft.declare("message wrapped(inner: node)", draft.either("", "", "", "data wrapped to inner"))
        test, touch = "", ""
        if draft.chance(0.85):
            draft.declare("var closed: bool = false")
            test = " and not closed"
            touch = draft.either(
                "closed := false",
                "closed := false",
                "closed := closed",
                "closed := true",
                "closed := true\nclosed := false",
            )
        draft.handle(f"@unwrap [m is wrapped{test}]", touch, "FORWARD(m.inner)")
        return "wrapped"
