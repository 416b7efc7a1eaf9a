"""Keep apart the names of files that were written apart, and warn of each clash.

A user's file may be older than a shipped name that it also declares. It then keeps the name, and the shipped text is
renamed, so that both mean what their authors meant. A file of lemmas never renames anything in the protocol.
"""

from collections.abc import Iterable, Iterator, Sequence, Set
from itertools import permutations

from aodv_smt.errors import Caution, Source
from aodv_smt.frozen import replace
from aodv_smt.trusted.language import built_ins, library
from aodv_smt.trusted.language import syntax as tree
from aodv_smt.trusted.language.layers import Layers, original_of
from aodv_smt.trusted.language.renaming import (
    Name,
    Namespace,
    declared_name,
    names_in,
    renamed,
    unused_name,
    with_names_changed,
)
from aodv_smt.trusted.language.syntax import Declaration, Module, Syntax, only, walk

SAVED_MARK = "# aodv-smt inferred them"


def separate(layers: Layers, builds_on: Set[tuple[Source, Source]]) -> tuple[Layers, list[Caution]]:
    cautions: list[Caution] = []
    if not all(module.is_ours for module in layers.without_lemmas):
        layers = _separate_shipped(layers, cautions)
        ours = [overlay for overlay in layers.overlays if overlay.is_ours]
        layers = _separate_locals(layers, _added_to_copy(layers.base) if ours else [], ours, cautions)
        below = [layers.base, *(overlay for overlay in layers.overlays if overlay.is_ours)]
        added = _declared(overlay for overlay in layers.overlays if not overlay.is_ours).values()
        layers = _separate_locals(layers, only(tree.VariableDecl, added), below, cautions)
        cautions += _written_by_strangers(layers, builds_on)
    layers = _separate_lemmas(layers, cautions) if layers.lemmas else layers
    return _separate_built_ins(layers, builds_on, cautions), cautions


def _declared(modules: Iterable[Module]) -> dict[str, Declaration]:
    return {one.key: one for module in modules for one in module.declarations if one.declares_name}


def _labels(modules: Iterable[Module]) -> dict[str, Syntax]:
    """By their lower case, as scenarios may write them. The line that replaces a line may repeat its label."""
    found: dict[str, Syntax] = {}
    for module in modules:
        kept = {edit.target.text for edit in module.edits if edit.verb == "replace"}
        labels = (line.label for line in module.lines() if line.label)
        found |= {label.text.lower(): label for label in labels if label.text not in kept}
    return found


def _labels_replaced(owners: Iterable[Module], editors: Iterable[Module]) -> set[Syntax | None]:
    """Those in the processes of `owners` that `editors` replace or remove."""
    replaced = {edit.key for module in editors for edit in module.edits if edit.verb in ("replace", "remove")}
    processes = only(tree.ProcessDecl, _declared(owners).values())
    return {line.label for process in processes if process.key in replaced for line in tree.all_lines(process.lines)}


def _aliases(declaration: Declaration, alias: str) -> dict[Name, str]:
    as_member: dict[Name, str] = {("member", declaration.key): alias}
    return {declared_name(declaration): alias} | (as_member if isinstance(declaration, tree.VariableDecl) else {})


def _fresh(wanted: str, modules: Iterable[Module]) -> str:
    return unused_name(wanted, {token.text for module in modules for _, token in names_in(module)})


def _separate_shipped(layers: Layers, cautions: list[Caution]) -> Layers:
    """To declare a name of format 1 again stays an error, which is raised when the overlays are applied."""
    users = [module for module in layers.without_lemmas if not module.is_ours]
    ours = [module for module in layers.without_lemmas if module.is_ours]
    own, aliases = _declared(users), dict[Name, str]()
    for name, shipped in _declared(ours).items():
        if name in own and name not in library.first_names():
            fields = (field.name.text for one in users for field in only(tree.TypedName, walk(one)))
            taken = {*own, *_declared(ours), *fields}
            aliases |= _aliases(shipped, alias := unused_name(f"{name}_shipped", taken))
            is_in_reach = own[name].span.source != layers.base.span.source and shipped.keyword in tree.REPLACEABLE
            is_in_reach &= not any(shipped in module.declarations for module in layers.proofs)
            cautions += _clash(own[name], shipped, f"That one is called {alias} in the results.", is_in_reach)
    own_labels, shipped_labels = _labels(users), _labels(ours) if ours else {}
    gone, own_gone = _labels_replaced(ours, users), _labels_replaced(users, ours)
    for name, label in shipped_labels.items():
        if name in own_labels and own_labels[name] not in own_gone and name not in library.first_names():
            alias = aliases["label", label.text] = unused_name(f"{name}_shipped", {*own_labels, *shipped_labels})
            text = (
                f"{own_labels[name].text} labels a new line here, and does not change the line {name} at "
                f"{label.span.where}. That one is called {alias} in the results and in scenarios. To change it, write "
                f"'replace {name}:'; otherwise choose another label."
            )
            cautions += [] if label in gone else [Caution("shipped-name", text, own_labels[name].span)]
    return layers.changed(lambda module: renamed(module, aliases) if module in ours else module)


def _clash(own: Declaration, shipped: Declaration, outcome: str, is_in_reach: bool = False) -> Iterator[Caution]:
    advice = f"To change it, write 'replace {shipped.keyword} {own.key} ...'; otherwise choose another name."
    text = (
        f"'{own.keyword} {own.key}' declares a new name here, and does not change '{shipped.keyword} {own.key}' at "
        f"{shipped.name.span.where}. {outcome} {advice if is_in_reach else 'Choose another name.'}"
    )
    yield Caution("shipped-name", text, own.name.span)


def _added_to_copy(base: Module) -> list[tree.VariableDecl]:
    """The variables of a user's copy of a protocol that the shipped overlays know nothing of."""
    original = original_of(base)
    known = {token.text for space, token in names_in(original) if space == "value"} if original else set()
    return [one for one in only(tree.VariableDecl, base.declarations) if original and one.key not in known]


def _separate_locals(
    layers: Layers, added: Sequence[tree.VariableDecl], below: Sequence[Module], cautions: list[Caution]
) -> Layers:
    """A line in `below` that makes a local would write to an `added` variable of the same name instead.

    The parameters of the base's processes are what overlays build on, so a variable of such a name stays an error.
    """
    if not added:
        return layers
    processes = only(tree.ProcessDecl, layers.base.declarations)
    fixed = {"ip", *_declared(below), *(one.name.text for process in processes for one in process.parameters)}
    bound = {name.text: name for module in reversed(below) for name in reversed(list(_bound_in_lines(module)))}
    aliases: dict[Name, str] = {}
    for variable in added:
        if variable.key in bound and variable.key not in fixed:
            aliases["value", variable.key] = _fresh(f"{variable.key}_local", layers.without_lemmas)
            text = (
                f"'{variable.keyword} {variable.key}' declares a new variable here. The local '{variable.key}' at "
                f"{bound[variable.key].span.where} is another one, which your lines cannot see. Choose another name."
            )
            cautions.append(Caution("shipped-name", text, variable.name.span))
    return layers.changed(lambda module: renamed(module, aliases) if module in below else module)


def _written_by_strangers(layers: Layers, builds_on: Set[tuple[Source, Source]]) -> Iterator[Caution]:
    """One overlay's local may be meant as another's variable or not, so the user is asked to say which."""
    own = [overlay for overlay in layers.overlays if not overlay.is_ours]
    for owner, other in permutations(own, 2):
        if (other.span.source, owner.span.source) not in builds_on:
            variables = {variable.key: variable for variable in only(tree.VariableDecl, owner.declarations)}
            for name in {name.text: name for name in _bound_in_lines(other) if name.text in variables}.values():
                text = (
                    f"This assigns to the variable '{name.text}' at {variables[name.text].span.where}, and makes no "
                    "local. If that is meant, include that overlay; otherwise choose another name."
                )
                yield Caution("shared-variable", text, name.span)


def _bound_in_lines(module: Module) -> Iterator[Syntax]:
    for process in only(tree.ProcessDecl, module.declarations):
        yield from (parameter.name for parameter in process.parameters)
    aging = (line.value for line in only(tree.AgingDecl, module.declarations))
    for action in (*(line.action for line in module.lines()), *aging):
        yield from (name for part in only(Syntax, walk(action)) for name in tree.bound_by(part))


def _separate_lemmas(layers: Layers, cautions: list[Caution]) -> Layers:
    """A shipped property, or what only those use, yields its name. For any other, the file of lemmas is renamed."""
    before, of_proofs = _declared(layers.without_lemmas), _declared(layers.proofs)
    users = [module for module in layers.lemmas if not module.is_ours]
    outside, inside = dict[Name, str](), dict[Name, str]()
    for name, own in _declared(users).items():
        shipped = before.get(name)
        if not shipped or not shipped.span.source.is_ours or name in library.first_names():
            continue
        if name in of_proofs or isinstance(shipped, tree.PropertyDecl):
            outside |= _aliases(shipped, alias := unused_name(f"{name}_shipped", {*before, *_declared(users)}))
            # The tool chose the names in a file that --save-lemmas wrote, and a copy of a shipped lemma says the same.
            if SAVED_MARK not in own.span.source.text and own.span.one_line != shipped.span.one_line:
                cautions += _clash(own, shipped, f"That one is called {alias} in the results.")
        else:
            inside |= _aliases(own, alias := _fresh(f"{name}_own", layers))
            cautions += _clash(own, shipped, f"Yours is called {alias} in the results, and only lemmas see it.")
    # Inferred lemmas are written in the names that result from all of this.
    inferred = _declared(module for module in layers.lemmas if module.is_ours)
    spare = {declared_name(inferred[name]): _fresh(name, layers) for name in inferred.keys() & _declared(users)}
    return layers.changed(
        lambda module: renamed(module, inside if module in users else spare if module in layers.lemmas else outside)
    )


def _hides_none(declaration: Declaration, layers: Layers) -> bool:
    parts = (part for module in layers for part in only(Syntax, walk(module)))
    return declared_name(declaration) == ("value", "none") and any(part.kind == "optional_type" for part in parts)


def _separate_built_ins(layers: Layers, builds_on: Set[tuple[Source, Source]], cautions: list[Caution]) -> Layers:
    """A function named like a built-in hides it in its own layer and in later ones, but never in shipped text."""
    depth = {layers.base: 0} | dict.fromkeys(layers.overlays, 1) | dict.fromkeys(layers.lemmas, 2)
    kept: set[Syntax] = set()
    for owner, own in ((module, one) for module in layers if not module.is_ours for one in module.declarations):
        if not built_ins.is_hidden_by(own) and not _hides_none(own, layers):
            continue
        for other in layers:
            # Some built-ins exist only in goals and timers, and anywhere else their names are free.
            is_confined = own.key in built_ins.OF_NETWORK
            places: list[tree.Tree] = (
                [one for one in other.declarations if one.keyword in ("goal", "timer")] if is_confined else [other]
            )
            names = (name for place in places for name in names_in(place))
            calls = [token for space, token in names if (space, token.text) == declared_name(own)]
            if not calls or other is owner:
                continue
            text = f"'{own.keyword} {own.key}' has the name of a built-in, which {calls[0].span.where} uses."
            if other.is_ours or depth[other] < depth[owner]:
                kept.update(calls)
                text += " There it still means the built-in one. Choose another name."
            elif depth[other] == depth[owner] and (other.span.source, owner.span.source) not in builds_on:
                text += " There it now means yours. Choose another name."
            else:
                continue
            if not any(caution.span == own.name.span for caution in cautions):
                cautions.append(Caution("built-in-name", text, own.name.span))

    def marked(namespace: Namespace, token: Syntax) -> Syntax:
        return replace(token, kind=built_ins.BUILT_IN) if token in kept else token

    return layers.changed(lambda module: with_names_changed(module, marked)) if kept else layers
