"""List the changes that could prevent a run, the likeliest first."""

import re
from collections.abc import Iterable, Iterator, Sequence

from aodv_smt.engines.repair.changes import Changes, CostedChange, swaps
from aodv_smt.engines.repair.edits import Candidate, TextReplacement, words
from aodv_smt.engines.repair.survey import SiteSurvey
from aodv_smt.engines.repair.terms import TermBank
from aodv_smt.errors import Span
from aodv_smt.frozen import replace
from aodv_smt.trusted.language import syntax as tree
from aodv_smt.trusted.language.loader import Specification
from aodv_smt.trusted.language.syntax import Line, Syntax, only, walk
from aodv_smt.trusted.model.expressions import reachable
from aodv_smt.trusted.model.protocol import Acyclic, Property, Step, expressions_of

_CHANGEABLE = (tree.FunctionDecl, tree.ProcessDecl, tree.VariableDecl, tree.AgingDecl)
_NO_EXPRESSIONS = ("absent", "named", "entry", "binders")
# What is added to the cost of a change for its place.
_ELSEWHERE, _NOT_IN_THE_RUN, _PER_SUSPECT, _IN_AN_OVERLAY, _TWINS = 1.2, 3.0, 0.08, -0.5, 0.2
_PER_RIVAL, _MOST_AT_ONE_PLACE = 0.05, 40  # so that one place with many terms in scope does not crowd out the others


def candidates(
    specification: Specification,
    goals: Sequence[Property],
    run: Iterable[Step],
    suspects: Sequence[Span],
    failing: Sequence[Span] = (),
) -> list[Candidate]:
    """`run` are the steps of the counterexample, and `suspects` the places to blame, the worst first.

    `failing` are the lines at which the proof fails, whether or not the run passes them.

    What the goals read is never changed, since that would change the claim and not the protocol.
    """
    model = specification.model
    claims = (goal.claim.edge.body if isinstance(goal.claim, Acyclic) else goal.claim for goal in goals)
    claimed = {part.span for claim in claims for part in reachable(claim)}
    # The guards that were false decided the run too.
    steps = {near for step in run for near in (step, *step.next)} | set(model.timing.aging if model.timing else ())
    evaluated = [*model.initial, *(expr for step in steps for expr in expressions_of(step.action))]
    in_run = {part.span for expr in evaluated for part in reachable(expr)} | {step.span for step in steps}

    def distance(span: Span) -> float:
        ranks = (rank * _PER_SUSPECT for rank, suspect in enumerate(suspects) if suspect.contains(span))
        far = min(next(ranks, _ELSEWHERE), _ELSEWHERE) if span in in_run else _NOT_IN_THE_RUN
        far = min(far, _ELSEWHERE / 2) if any(line.contains(span) for line in failing) else far
        return far + _IN_AN_OVERLAY * (span.source != model.origin.source)

    found, alike = [*_constants(specification), *_undoings(specification)], dict[str, list[Candidate]]()
    for place, context, options in _places(specification):
        far, shape = distance(place), _shape(context.text)
        ranked = sorted(options, key=lambda option: option.cost) if place not in claimed else []
        for rank, (cost, replacement) in enumerate(ranked[:_MOST_AT_ONE_PLACE]):
            found.append(Candidate((replacement,), cost + far + rank * _PER_RIVAL))
            at = _shape(replacement.span.source.text[context.start : replacement.span.start])
            alike.setdefault("\n".join([shape, at, _shape(replacement.new)]), []).append(found[-1])
    # A rule that is written out for two kinds of message has to be mended in both, above all if both are suspect.
    for twins in (twins for twins in alike.values() if 1 < len(twins) <= 4):
        replacements = tuple(dict.fromkeys(twin.replacements[0] for twin in twins))
        costs = [twin.cost for twin in twins]
        found.append(Candidate(replacements, min(costs) + _TWINS * (1 if max(costs) > min(costs) + 1 else -1)))
    cheapest = {candidate.replacements: candidate for candidate in sorted(found, key=lambda one: -one.cost)}
    return sorted((one for one in cheapest.values() if not one.overlaps_itself), key=lambda one: one.cost)


def _shape(text: str) -> str:
    """The text without its layout, and without the names of the records whose fields it reads."""
    return " ".join(re.sub(r"\w+\.", ".", text).split())


def _places(specification: Specification) -> Iterator[tuple[Span, Span, Iterable[CostedChange]]]:
    """Each expression or line, with the text around it that tells whether another is like it, and its changes."""
    survey = SiteSurvey(specification.model)
    declarations = [one for one in specification.declarations if isinstance(one, _CHANGEABLE)]
    everything = [node for declaration in declarations for node in walk(declaration)]
    lines, nodes = only(Line, everything), only(Syntax, everything)
    actions = {line.action for line in lines} | {
        part for node in nodes if node.kind == "fallible" for part in node.parts
    }
    targets = {line.action.parts[0] for line in lines if line.action.kind in ("assign", "update")}
    parents = {part: node for node in nodes for part in node.parts}
    written = [node for node in nodes if node.span in survey.sites and node.kind not in _NO_EXPRESSIONS]
    written = [node for node in written if node not in actions and node not in targets]
    bank = TermBank(specification.model, survey, written, (node.text for node in nodes if node.kind == "NAME"))
    total = _total_guards(everything)
    for syntax in written:
        parent = parents.get(syntax)
        is_operand = parent and parent.kind in ("binary", "compare") and parent.span.source == syntax.span.source
        changes = Changes(survey, bank, syntax, parent).all(may_narrow=parent not in total)
        yield syntax.span, parent.span if parent and is_operand else syntax.span, changes
    for line in lines:
        span = line.action.span
        for call in line.action.parts if line.action.kind == "fallible" else [line.action]:
            yield span, call.span, swaps(survey, call.parts[1:] if call.kind == "call" else ())
        if not line.body and line.action.kind in ("assign", "update"):
            start, end = span.source.text.rfind("\n", 0, span.start), f"{span.source.text}\n".find("\n", span.end)
            yield span, span, [CostedChange(2, TextReplacement(Span(span.source, start, end), ""))]


def _total_guards(nodes: Iterable[tree.Tree]) -> set[Syntax]:
    """The guards of the choices that must always have an open alternative, and have no `[otherwise]` to see to it."""
    found: set[Syntax] = set()
    for node in nodes:
        lines = node.body if isinstance(node, Line) else node.lines if isinstance(node, tree.ProcessDecl) else ()
        if not any(line.action.kind == "otherwise" or tree.verb_of(line.action) == "receive" for line in lines):
            found |= {line.action for line in lines}
    return found


def _constants(specification: Specification) -> Iterator[Candidate]:
    """A value given with --set is the first suspect."""
    values, settings = dict(specification.model.constants), specification.inputs.settings
    for constant in only(tree.ConstantDecl, specification.declarations):
        if (value := values.get(name := constant.name.text)) is None:
            continue
        span, cost = constant.value.span, 0.5 if name in settings else 2.2
        numbers = 2 * value, value + 1, value // 2, max(0, value - 1), 10 * value
        others = [str(not value).lower()] if isinstance(value, bool) else map(str, dict.fromkeys(numbers))
        for rank, new in enumerate([*[span.text] * (name in settings), *others]):
            yield from [Candidate((TextReplacement(span, new, name),), cost + rank / 4)] * (new != str(value))


def _undoings(specification: Specification) -> Iterator[Candidate]:
    """A definition or a line that an overlay replaced is put back; or all that the overlay does is left out."""
    original = {function.key: function.body.span.one_line for function in only(tree.FunctionDecl, specification.base)}
    original |= {f"@{line.name}": line.text for one in specification.base for line in only(Line, walk(one))}
    for overlay in specification.overlays:
        back = []
        for edit in (edit for edit in overlay.edits if edit.verb == "replace" and edit.target.text in original):
            new = edit.declaration.body if isinstance(edit.declaration, tree.FunctionDecl) else edit.lines[0].action
            if words(new.span.text) != words(old := original[edit.target.text]) and not any(
                line.amended for line in edit.lines
            ):
                back.append(TextReplacement(new.span, old))
        yield from (Candidate((replacement,), 1.5) for replacement in back)
        yield from [Candidate(tuple(back), 2.5)] * bool(back[1:])
        if overlay.header and len(back) < len(overlay.edits):
            rest = replace(overlay.header.span, start=overlay.header.span.end, end=len(overlay.span.source.text))
            yield Candidate((TextReplacement(rest, "\n"),), 2.5)
