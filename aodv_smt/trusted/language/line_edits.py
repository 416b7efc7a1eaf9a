"""Apply the edits that overlays make to the lines of processes."""

from collections.abc import Sequence

from aodv_smt.errors import Span
from aodv_smt.frozen import replace
from aodv_smt.trusted.language.faults import BadEdit
from aodv_smt.trusted.language.syntax import Declaration, Edit, Line, ProcessDecl, Syntax, first_choice, verb_of

_SENDS = ("broadcast", "groupcast", "unicast")
_TESTS = ("match", "cases")
_ASSIGNS = ("assign", "update")


def add_branches(process: Declaration, edit: Edit) -> Declaration:
    """A new alternative that tests a message's kind goes under `receive`; any other is an event beside it."""
    choice = first_choice(process.lines) if isinstance(process, ProcessDecl) else ()
    added = [replace(line, is_alternative=True) for line in edit.lines]
    at = next((rank for rank, line in enumerate(choice) if verb_of(line.action) == "receive"), None)
    if at is None or not isinstance(process, ProcessDecl):
        raise BadEdit(f"'{process.name.text}' is no process that starts with 'receive'", edit.target.span)
    for line in (line for line in edit.lines if line.amended):
        raise BadEdit("each new alternative starts with a guard in brackets, and not with 'if'", line.action.span)
    for line in edit.lines[len(first_choice(edit.lines)) :]:
        raise BadEdit("put '+' before each further alternative, and indent its lines under it", line.action.span)
    receive, rest = choice[at], process.lines[len(choice) :]
    if len(choice) == 1:
        receive, rest = replace(receive, body=(*receive.body, *rest)), ()
    handlers = [line for line in added if line.action.kind in _TESTS]
    kinds = first_choice(receive.body)
    if handlers and not any(line.action.kind in _TESTS for line in kinds):
        cause = f"a handler cannot be added, since '{process.name.text}' does not test kinds right under 'receive'"
        raise BadEdit(cause, handlers[0].action.span)
    receive = replace(receive, body=(*kinds, *handlers, *receive.body[len(kinds) :]))
    events = [line for line in added if line.action.kind not in _TESTS]
    return replace(process, lines=(*choice[:at], receive, *choice[at + 1 :], *events, *rest))


class LineEdits:
    """Each edit is applied once, to the line that has its label. That may be a line that another overlay adds."""

    def __init__(self, edits: Sequence[Edit]) -> None:
        self._waiting: dict[str, list[Edit]] = {}
        self.labels: list[str] = []
        for edit in edits:
            self._waiting.setdefault(edit.target.text[1:], []).append(edit)

    def unapplied(self) -> list[Edit]:
        return [edit for edits in self._waiting.values() for edit in edits]

    def in_process(self, process: ProcessDecl) -> ProcessDecl:
        return replace(process, lines=self._apply(process.lines))

    def _apply(self, body: tuple[Line, ...]) -> tuple[Line, ...]:
        result: list[Line] = []
        for rank, original in enumerate(body):
            self.labels += [original.label.text] if original.label else []
            edits = self._waiting.pop(original.name, [])
            line = replace(original, body=self._apply(original.body)) if original.body else original
            here = {edit.verb: edit for edit in edits}
            before, after, new = (
                self._apply(tuple(added for edit in edits if edit.verb == verb for added in edit.lines))
                for verb in ("before", "after", "replace")
            )
            if line.body or line.is_alternative or any(later.is_alternative for later in body[rank + 1 : rank + 2]):
                lines, after = [_edit_arm(replace(line, body=(*after, *line.body)), here, new)], ()
            elif new:
                lines = [replace(new[0], label=new[0].label or line.label), *new[1:]]
            else:
                lines = [] if "remove" in here else [line]
            for edit in (edit for edit in edits if edit.verb == "amend"):
                lines = _amend(lines, edit)
            result += (*before, *lines, *after)
        return tuple(result)


def _edit_arm(arm: Line, edits: dict[str, Edit], new: tuple[Line, ...]) -> Line:
    """The first line of an alternative keeps its place in the choice, and the lines under it."""
    if "remove" in edits:
        cause = "this line starts an alternative; to switch that off, replace it with [false]"
        raise BadEdit(cause, edits["remove"].target.span)
    if "before" in edits and arm.is_alternative:
        cause = "nothing can come between two alternatives; put it before the first, or after this one"
        raise BadEdit(cause, edits["before"].target.span)
    if new[1:] or (new and new[0].body):
        cause = "this line starts an alternative, so exactly one line replaces it; the lines under it stay"
        raise BadEdit(cause, edits["replace"].target.span)
    return replace(arm, action=new[0].action, amended=new[0].amended) if new else arm


def _amend(lines: list[Line], edit: Edit) -> list[Line]:
    """Set fields of the message that the first line sends, or of the record that it assigns."""
    action = lines[0].action if lines else None
    inner = action.parts[0] if action and action.kind == "fallible" else action
    if not action or not inner or not inner.parts[1:] or (inner.kind not in _ASSIGNS and verb_of(inner) not in _SENDS):
        raise BadEdit("only a line that sends or assigns has fields to set", edit.target.span)
    value = inner.parts[-1]
    changed = replace(inner, parts=(*inner.parts[:-1], Syntax("copy", (value, *edit.values), value.span)))
    if inner is not action:
        changed = replace(action, parts=(changed, action.parts[1]))
    # The listing shows the line with the fields set, so the text before and after the value stays as it was.
    head = Span(value.span.source, action.span.start, value.span.start).one_line
    tail = Span(value.span.source, value.span.end, action.span.end).one_line
    text = lines[0].text
    shown = text[len(head) : len(text) - len(tail)].strip()
    shown = f"({shown})" if value.kind in ("conditional", "let") else shown
    fields = ", ".join(field.span.one_line for field in edit.values)
    amended = f"{head}{'' if head.endswith('(') else ' '}{shown} with ({fields}){tail}"
    return [replace(lines[0], action=changed, amended=amended), *lines[1:]]
