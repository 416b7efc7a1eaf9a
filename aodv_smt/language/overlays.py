"""Apply overlays to a specification's declarations."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from aodv_smt.errors import InputError, Span, suggest
from aodv_smt.language.syntax import Declaration, Edit, Line, Module, all_lines

_RECORDS = ("record", "message", "input")


def name_of(overlay: Module) -> str:
    return overlay.header.name if overlay.header else overlay.span.source.name


def apply(base: Sequence[Declaration], overlays: Sequence[Module]) -> tuple[Declaration, ...]:
    """All edits are read against the unedited text, so the order of the overlays changes no behaviour."""
    _check_axes(overlays)
    declared = index([*base, *(declaration for overlay in overlays for declaration in overlay.declarations)])
    owners = {line.name: owner.name.text for owner in declared.values() for line in all_lines(owner.body) if line.name}
    _check_conflicts(overlays, owners)
    line_edits: dict[str, dict[str, Edit]] = {}
    result = dict(declared)
    for edit in (edit for overlay in overlays for edit in overlay.edits):
        name = edit.target.text
        if edit.target.kind == "LABEL":
            if name[1:] not in owners:
                known = (f"@{label}" for label in owners)
                raise InputError(f"no line is labelled '{name}'{suggest(name, known)}", edit.target.span)
            line_edits.setdefault(name[1:], {})[edit.verb] = edit
        elif name not in result:
            raise InputError(f"the protocol defines no '{name}'{suggest(name, result)}", edit.target.span)
        elif edit.field:
            result[name] = _edit_fields(result[name], edit)
        elif edit.declaration:
            result[name] = _replace_declaration(result[name], edit.declaration)
        else:
            del result[name]
    return tuple(replace(each, body=_edit_lines(each.body, line_edits)) for each in result.values())


def index(declarations: Iterable[Declaration]) -> dict[str, Declaration]:
    found: dict[str, Declaration] = {}
    for declaration in declarations:
        name = declaration.name
        if name.text in found:
            raise InputError(f"'{name.text}' is already defined at {found[name.text].name.span.where}", name.span)
        found[name.text] = declaration
    return found


def _check_axes(overlays: Sequence[Module]) -> None:
    taken: dict[str, str] = {}
    for header in (overlay.header for overlay in overlays if overlay.header and overlay.header.qualifier):
        if header.qualifier in taken:
            rival = taken[header.qualifier]
            raise InputError(f"'{rival}' and '{header.name}' are both on the axis '{header.qualifier}'; choose one")
        taken[header.qualifier] = header.name


def _check_conflicts(overlays: Sequence[Module], owners: dict[str, str]) -> None:
    """Two edits conflict if they touch the same thing, or one replaces the whole that the other changes a part of."""
    seen: list[tuple[str, str, Module, Span]] = []
    for overlay in overlays:
        for edit in overlay.edits:
            whole, part = edit.target.text, ""
            if edit.target.kind == "LABEL":
                side = f"what comes {edit.verb} " if edit.verb in ("before", "after") else ""
                whole, part = owners.get(whole[1:], whole), side + whole
            elif edit.field:
                part = f"{whole}.{(edit.field.parts or (edit.field,))[0].text}"
            for other_whole, other_part, other, span in seen:
                if whole == other_whole and (part == other_part or not part or not other_part):
                    raise InputError(
                        f"'{name_of(other)}' ({span.where}) and '{name_of(overlay)}' both change "
                        f"{part or other_part or whole}",
                        edit.target.span,
                    )
            seen.append((whole, part, overlay, edit.target.span))


def _replace_declaration(old: Declaration, new: Declaration) -> Declaration:
    if old.keyword != new.keyword:
        raise InputError(f"'{old.name.text}' is declared with '{old.keyword}', not '{new.keyword}'", new.name.span)
    return new


def _edit_fields(record: Declaration, edit: Edit) -> Declaration:
    assert edit.field
    if record.keyword not in _RECORDS:
        raise InputError(f"'{record.name.text}' is neither a record nor a message", edit.target.span)
    if edit.verb == "extend":
        return replace(record, fields=(*record.fields, edit.field))
    fields = {field.parts[0].text: field for field in record.fields}
    if not fields.pop(edit.field.text, None):
        name = edit.field.text
        raise InputError(f"'{record.name.text}' has no field '{name}'{suggest(name, fields)}", edit.field.span)
    return replace(record, fields=tuple(fields.values()))


def _edit_lines(body: tuple[Line, ...], edits: dict[str, dict[str, Edit]]) -> tuple[Line, ...]:
    result: list[Line] = []
    for rank, original in enumerate(body):
        line = replace(original, body=_edit_lines(original.body, edits))
        here = edits.get(line.name, {})
        before, after = (here[side].lines if side in here else () for side in ("before", "after"))
        if line.body or line.is_alternative or any(later.is_alternative for later in body[rank + 1 : rank + 2]):
            result += (*before, _edit_arm(replace(line, body=(*after, *line.body)), here))
        elif "replace" in here:
            first, *others = here["replace"].lines
            result += (*before, replace(first, label=first.label or line.label), *others, *after)
        else:
            result += (*before, *(() if "remove" in here else (line,)), *after)
    return tuple(result)


def _edit_arm(arm: Line, edits: dict[str, Edit]) -> Line:
    """The first line of an alternative keeps its place in the choice, and the lines under it."""
    if "remove" in edits:
        cause = "this line starts an alternative; to switch that off, replace it with [false]"
        raise InputError(cause, edits["remove"].target.span)
    if "before" in edits and arm.is_alternative:
        cause = "nothing can come between two alternatives; put it before the first, or after this one"
        raise InputError(cause, edits["before"].target.span)
    if "replace" not in edits:
        return arm
    new, *others = edits["replace"].lines
    if others or new.body:
        cause = "this line starts an alternative, so exactly one line replaces it; the lines under it stay"
        raise InputError(cause, edits["replace"].target.span)
    return replace(arm, action=new.action)
