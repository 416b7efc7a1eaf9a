"""Turn the proposals of `repair` into edits of the user's own files."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from lsprotocol import types

from aodv_smt.errors import InputError, Source, Span
from aodv_smt.frozen import frozen, replace
from aodv_smt.lsp.jobs import Request
from aodv_smt.lsp.positions import Positions, path_of
from aodv_smt.results import Repair, TextEdit
from aodv_smt.trusted.language import syntax as tree
from aodv_smt.trusted.language.inputs import Inputs
from aodv_smt.trusted.language.listing import listing
from aodv_smt.trusted.language.loader import Specification, build

_LONGEST_QUOTE = 50

Rewrite = tuple[Span, str]


@frozen
class QuickFix:
    title: str
    rewrites: tuple[Rewrite, ...]

    def action(self, diagnostics: list[types.Diagnostic], positions: Positions) -> types.CodeAction:
        changes = defaultdict[str, list[types.TextEdit]](list)
        for span, text in self.rewrites:
            changes[path_of(span.source).as_uri()].append(types.TextEdit(positions.range(span), text))
        edit = types.WorkspaceEdit(dict(changes))
        return types.CodeAction(self.title, types.CodeActionKind.QuickFix, diagnostics, edit=edit)


def quick_fixes(request: Request) -> list[QuickFix]:
    """This runs in a worker. A repair that takes back a --set is no edit of a file, and is left out."""
    from aodv_smt.tasks.repair import repair

    specification = build(request[0])
    proposals = (found for found in repair(specification, request[1]).repairs if not found.unset)
    return [fix for proposal in proposals if (fix := quick_fix(specification, proposal))]


def quick_fix(specification: Specification, proposal: Repair) -> QuickFix | None:
    """A change to shipped text becomes a `replace` at the end of the user's overlay.

    Where that would not give the protocol that was proved, the overlay that was proved takes the place of the user's.
    """
    inputs = specification.inputs
    sources = {source.name: source for source in (inputs.source, *inputs.overlays)}
    rewrites = [(Span(sources[edit.file], edit.start, edit.end), edit.new) for edit in proposal.edits]
    own = [(span, text) for span, text in rewrites if not span.source.is_ours]
    title = f"Repair: {'; '.join(map(_summary, proposal.edits))}" + " (undoes your change)" * proposal.undoes
    title += " (can lose packets after a link change)" * proposal.fragile
    if len(own) == len(rewrites):
        return QuickFix(title, tuple(own))
    mine = [overlay for overlay in inputs.overlays if not overlay.is_ours]
    tops = [overlay for overlay in mine if not any(overlay == lower for _, lower in inputs.builds_on)]
    if not tops:
        return None
    overlay, end = tops[-1], len(tops[-1].text)
    added = "".join(_replacing(specification, [rewrite for rewrite in rewrites if rewrite not in own]))
    appended = (*own, (Span(overlay, end, end), "\n" * (not overlay.text.endswith("\n")) + added))
    if (lines := _lines(inputs, appended)) and lines == _lines(inputs, rewrites):
        return QuickFix(title, appended)
    whole = Span(overlay, 0, end), proposal.overlay
    return QuickFix(f"{title}, and write the overlay anew", (whole,)) if mine == [overlay] else None


def _summary(edit: TextEdit) -> str:
    old, new = (" ".join(text.split()) for text in (edit.old, edit.new))
    old, new = (text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}…" for text in (old, new))
    return f"change '{old}' to '{new}'" if old and new else f"add '{new}'" if new else f"remove '{old}'"


def _replacing(specification: Specification, rewrites: Sequence[Rewrite]) -> Iterator[str]:
    """The lines of an overlay that replace each labelled line, or else each declaration, that is rewritten."""
    waiting = list(rewrites)
    for declaration in specification.declarations:
        lines = tree.all_lines(declaration.lines) if isinstance(declaration, tree.ProcessDecl) else ()
        places = [(f"replace @{line.name}:\n    ", line.action.span) for line in lines if line.label]
        for head, place in (*places, ("replace ", declaration.span)):
            within = [(span, text) for span, text in waiting if place.contains(span)]
            if within:
                waiting = [rewrite for rewrite in waiting if rewrite not in within]
                yield f"{head}{_rewritten(place, within)}\n"


def _rewritten(place: Span, rewrites: Sequence[Rewrite]) -> str:
    text = place.text
    for span, new in sorted(rewrites, key=lambda rewrite: rewrite[0].start, reverse=True):
        text = text[: span.start - place.start] + new + text[span.end - place.start :]
    return text


def _lines(inputs: Inputs, rewrites: Sequence[Rewrite]) -> list[str] | None:
    """The protocol after the rewrites, as `show` prints it but in no particular order. None if it has an error."""

    def after(source: Source) -> Source:
        own = [(span, text) for span, text in rewrites if span.source == source]
        return replace(source, text=_rewritten(Span(source, 0, len(source.text)), own))

    pairs = frozenset((after(upper), after(lower)) for upper, lower in inputs.builds_on)
    changed = replace(inputs, source=after(inputs.source), overlays=tuple(map(after, inputs.overlays)), builds_on=pairs)
    try:
        return sorted("".join(row.text for row in listing([one])) for one in build(changed).declarations)
    except InputError:
        return None
