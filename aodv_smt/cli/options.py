"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from aodv_smt.verdict.options import DEFAULT_BUDGET, DEFAULT_TIMEOUT

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
FILE = click.Path(path_type=Path, readable=False)


def _together(*decorators: Decorator) -> Decorator:
    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def output_format(*formats: str) -> Decorator:
    return click.option(
        "--format", "form", type=click.Choice(["text", *formats]), default="text", help="How to print it."
    )


spec = click.option("--spec", metavar="NAME|FILE", help="Another specification than AODV.")
variant = click.option("--variant", metavar="V", help="Names or overlay files, joined with +.  [default: the base]")
lemmas = click.option(
    "--lemmas", type=FILE, metavar="FILE", multiple=True, help="Add your own lemmas. May be repeated."
)
invariant = click.option(
    "--invariant", metavar="NAME", help="Take this property as the goal, in place of loop freedom."
)
subject = _together(variant, spec, lemmas)

# These are passed on, by name, to verdict.options.Options.
solving = _together(
    click.option(
        "--solver", type=click.Choice(["z3", "cvc5"]), default="z3", show_default=True, help="The SMT solver."
    ),
    click.option("--cross-check", is_flag=True, help="Ask both solvers; they must agree."),
    click.option(
        "--timeout", type=float, default=DEFAULT_TIMEOUT, show_default=True, metavar="SECONDS", help="For each query."
    ),
    click.option("--jobs", type=int, metavar="N", help="Processes to use.  [default: all cores]"),
    click.option("--cache/--no-cache", default=True, show_default=True, help="Reuse and store the solver's answers."),
)
searching = _together(
    click.option("--seed", type=int, default=0, show_default=True, metavar="N", help="Seed of the search for a run."),
    click.option(
        "--budget", type=int, default=DEFAULT_BUDGET, show_default=True, metavar="MOVES", help="Length of that search."
    ),
)
