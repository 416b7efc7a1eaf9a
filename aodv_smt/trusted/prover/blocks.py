"""Let lines act as one where no goal can tell the difference, so that a lemma need not hold between them.

A line is *visible* if it sends, or writes something that a goal reads. Any other line touches only what is private to
its node, so it commutes with every line of every other node (Lipton's reduction). A block is one visible line with the
invisible lines around it, and takes effect at the moment of the visible one. docs/proof.md has the whole argument.
"""

from collections.abc import Container, Iterator, Sequence

from aodv_smt.frozen import replace
from aodv_smt.trusted.model.protocol import Assign, Deliver, Enter, Guard, Step
from aodv_smt.trusted.prover.relations import Relation


def in_blocks(
    lines: Sequence[Relation], observed: frozenset[str], deferred: Container[Step] = ()
) -> Iterator[Relation]:
    """One relation for each line. The last line of a block has the whole block's effect, and the others have none.

    A visible line that is `deferred` starts a block or goes on with one, but does not make it take effect.
    """
    of_step = {relation.path[-1]: relation for relation in lines if relation.path}
    open_after: dict[Step, tuple[Relation, ...]] = {}
    generals: dict[tuple[Relation, ...], Relation] = {}

    def is_visible(line: Relation) -> bool:
        return bool(line.sending) or not line.writes.isdisjoint(observed)

    def must_follow(steps: Sequence[Step]) -> bool:
        """Whether one of these lines is sure to be able to fire, and all of them are invisible."""
        if steps and all(isinstance(step.action, Guard) for step in steps):
            return any(isinstance(step.action, Guard) and step.action.is_otherwise for step in steps)
        if len(steps) == 1 and isinstance(steps[0].action, Enter):
            return must_follow(steps[0].next)
        return len(steps) == 1 and isinstance(steps[0].action, Assign | Deliver) and not is_visible(of_step[steps[0]])

    for line in lines:
        if not line.path:
            yield line
            continue
        step = line.path[-1]
        previous = next((earlier for earlier in reversed(line.path[:-1]) if earlier.is_transition), None)
        block = (*(open_after[previous] if previous else ()), *([line] if line.writes else []))
        takes_effect = any(is_visible(member) and member.path[-1] not in deferred for member in block)
        goes_on = must_follow(step.next) if takes_effect else not _ends_handler(step)
        open_after[step] = block if goes_on else ()
        start = block[0].before if block else line.before
        if goes_on or not block:
            yield replace(line, before=start, after=start, general=None)
            continue
        general = None
        forms = tuple(member.general for member in (*block, line) if member.general)
        if len(forms) > len(block):
            general = generals.setdefault(forms, _joined(forms[:-1], forms[-1]))
        yield replace(_joined(block, line), general=general)


def _ends_handler(step: Step) -> bool:
    while isinstance(step.next[0].action, Enter):
        step = step.next[0]
    return not step.next[0].is_transition


def _joined(writing: Sequence[Relation], last: Relation) -> Relation:
    """The relations of the lines after a send leave out what it added to the history, so the block adds it again."""
    sends = [relation for relation in writing if relation.sending and relation is not last]
    after = {**last.after, **{leaf: send.after[leaf] for send in sends for leaf in send.writes}}
    facts = tuple(dict.fromkeys([*last.facts, *(fact for send in sends for fact in send.facts)]))
    return replace(last, before=writing[0].before, after=after, facts=facts)
