"""Apply overlays to a specification's declarations."""

from collections.abc import Iterable, Iterator, Sequence, Set

from aodv_smt.errors import Source, suggest
from aodv_smt.frozen import replace
from aodv_smt.trusted.language.faults import BadEdit, Conflict, DuplicateName, Faults, UnknownName
from aodv_smt.trusted.language.line_edits import LineEdits, add_branches
from aodv_smt.trusted.language.renaming import names_in
from aodv_smt.trusted.language.syntax import (
    REPLACEABLE,
    Declaration,
    Edit,
    Module,
    ProcessDecl,
    RecordDecl,
    all_lines,
    only,
)

_ADDITIONS = ("before", "after", "branch")


def name_of(overlay: Module) -> str:
    return overlay.header.name if overlay.header else overlay.span.source.name


def apply(
    base: Sequence[Declaration], overlays: Sequence[Module], builds_on: Set[tuple[Source, Source]], faults: Faults
) -> tuple[Declaration, ...]:
    """The overlays come sorted by name, which is the order in which their additions at one place are joined."""
    with faults.noted():
        _check_axes(overlays)
    result = index([*base, *(declaration for overlay in overlays for declaration in overlay.declarations)], faults)
    edits = _without_conflicts(overlays, _owners(result.values()), builds_on, faults)
    for edit in sorted((edit for edit in edits if edit.target.kind != "LABEL"), key=lambda edit: edit.verb == "branch"):
        with faults.noted(_words_of(edit)):
            _edit_declaration(result, edit)
    lines = LineEdits([edit for edit in edits if edit.target.kind == "LABEL"])
    for process in only(ProcessDecl, result.values()):
        with faults.noted(word for edit in edits for word in _words_of(edit)):
            result[process.key] = lines.in_process(process)
    for edit in lines.unapplied():
        with faults.noted(_words_of(edit)):
            target = edit.target
            raise UnknownName(f"no line is labelled '{target.text}'{suggest(target.text, lines.labels)}", target.span)
    return tuple(result.values())


def _words_of(edit: Edit) -> Iterator[str]:
    """What may be undefined if the edit cannot be made."""
    yield from (token.text for _, token in names_in(edit) if token is not edit.target)


def _edit_declaration(declared: dict[str, Declaration], edit: Edit) -> None:
    name = edit.key
    if name not in declared:
        what = "delay" if name == "the delay" else f"'{name}'{suggest(name, declared)}"
        raise UnknownName(f"the protocol defines no {what}", edit.target.span)
    if edit.verb == "branch":
        declared[name] = add_branches(declared[name], edit)
    elif edit.field:
        declared[name] = _edit_fields(declared[name], edit)
    elif edit.declaration:
        declared[name] = _replace_declaration(declared[name], edit.declaration)
    else:
        del declared[name]


def _owners(declarations: Iterable[Declaration]) -> dict[str, str]:
    """The process that each label is in."""
    return {line.name: owner.key for owner in only(ProcessDecl, declarations) for line in all_lines(owner.lines)}


def index(declarations: Iterable[Declaration], faults: Faults) -> dict[str, Declaration]:
    found: dict[str, Declaration] = {}
    for declaration in declarations:
        if first := found.get(declaration.key):
            cause = f"'{first.key}' is already defined at {first.name.span.where}"
            if first.keyword == declaration.keyword in REPLACEABLE and first.span.source != declaration.span.source:
                cause += f"; to change it, an overlay writes 'replace {first.keyword} ...'"
            faults.errors.append(DuplicateName(cause, declaration.name.span))
        found.setdefault(declaration.key, declaration)
    return found


def _check_axes(overlays: Sequence[Module]) -> None:
    taken: dict[str, str] = {}
    for header in (overlay.header for overlay in overlays if overlay.header and overlay.header.qualifier):
        if header.qualifier in taken:
            rival = taken[header.qualifier]
            raise Conflict(f"'{rival}' and '{header.name}' are both on the axis '{header.qualifier}'; choose one")
        taken[header.qualifier] = header.name


def _without_conflicts(
    overlays: Sequence[Module], owners: dict[str, str], builds_on: Set[tuple[Source, Source]], faults: Faults
) -> list[Edit]:
    """Two edits conflict if they touch the same thing, or one replaces the whole that the other changes a part of.

    Additions never conflict with one another, and an overlay may replace again what one that it includes has replaced.
    """
    seen: list[tuple[str, str, Module, Edit]] = []
    overridden: list[Edit] = []
    for overlay in overlays:
        for edit in overlay.edits:
            for whole, part in _targets(edit, owners):
                for other_whole, other_part, other, earlier in seen:
                    are_apart = part and other_part and (part != other_part or edit.verb in _ADDITIONS)
                    if whole != other_whole or are_apart:
                        continue
                    pair = overlay.span.source, other.span.source
                    if (pair in builds_on or pair[::-1] in builds_on) and not edit.field:
                        upper, lower = (edit, earlier) if pair in builds_on else (earlier, edit)
                        if part == other_part or (upper.target.kind != "LABEL" and upper.verb != "branch"):
                            overridden.append(lower)
                        continue
                    rivals = f"'{name_of(other)}' ({earlier.target.span.where}) and '{name_of(overlay)}'"
                    faults.errors.append(
                        Conflict(f"{rivals} both change {part or other_part or whole}", edit.target.span)
                    )
                    overridden.append(edit)
                    break
                seen.append((whole, part, overlay, edit))
    return [edit for overlay in overlays for edit in overlay.edits if edit not in overridden]


def _targets(edit: Edit, owners: dict[str, str]) -> list[tuple[str, str]]:
    """The declaration that an edit changes, and each part of it, or "" for the whole."""
    name = edit.key
    if edit.target.kind == "LABEL":
        parts = [f"{field.parts[0].text} at {name}" for field in edit.values]
        side = f"what comes {edit.verb} " if edit.verb in _ADDITIONS else ""
        return [(owners.get(name[1:], name), part) for part in parts or [side + name]]
    if edit.field:
        return [(name, f"{name}.{edit.field.name.text}")]
    return [(name, f"the alternatives of {name}" if edit.verb == "branch" else "")]


def _replace_declaration(old: Declaration, new: Declaration) -> Declaration:
    if old.keyword != new.keyword:
        raise BadEdit(f"'{old.name.text}' is declared with '{old.keyword}', not '{new.keyword}'", new.name.span)
    return new


def _edit_fields(record: Declaration, edit: Edit) -> Declaration:
    assert edit.field
    if not isinstance(record, RecordDecl):
        raise BadEdit(f"'{record.name.text}' is neither a record nor a message", edit.target.span)
    if edit.verb == "extend":
        return replace(record, fields=(*record.fields, edit.field))
    name, fields = edit.field.name.text, {field.name.text: field for field in record.fields}
    if not fields.pop(name, None):
        raise UnknownName(f"'{record.name.text}' has no field '{name}'{suggest(name, fields)}", edit.field.span)
    return replace(record, fields=tuple(fields.values()))
