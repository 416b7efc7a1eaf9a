"""Choose what a verdict is about."""

from aodv_smt.errors import InputError, suggest
from aodv_smt.model.protocol import Model, Property


def goals_of(model: Model, name: str | None = None) -> list[Property]:
    """The named property; else the theorems; else, in a specification without any, the invariants."""
    if name is None:
        goals = [each for each in model.properties if each.role == "theorem"]
        goals = goals or [each for each in model.properties if each.role == "invariant"]
        if not goals:
            raise InputError("there is nothing to prove: declare a theorem or an invariant", model.origin)
        return goals
    named = [each for each in model.properties if name == each.name]
    named = named or [each for each in model.properties if name in (each.citation, *each.citation.split()[-1:])]
    if len(named) != 1:
        known = [each.name for each in model.properties]
        raise InputError(f"unknown property '{name}'{suggest(name, known) or '; there are: ' + ', '.join(known)}")
    return named
