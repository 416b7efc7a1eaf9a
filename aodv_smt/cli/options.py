"""Options that several commands share, and the groups in which --help shows them."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from aodv_smt.errors import InputError
from aodv_smt.frozen import frozen
from aodv_smt.support import limits
from aodv_smt.tasks.options import DEFAULT_BUDGET, DEFAULT_TIMEOUT

if TYPE_CHECKING:
    from aodv_smt.trusted.language.inputs import Inputs
    from aodv_smt.trusted.language.loader import Specification

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
FILE = click.Path(path_type=Path, readable=False)
GROUPS = ("Options", "Goals and bounds", "Output", "Lemmas", "Solver and search", "Effort")
COMMON, BOUNDS, OUTPUT, LEMMAS, EFFORT, WORK = GROUPS


class _Option(click.Option):
    def __init__(self, *arguments: Any, group: str, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.group = group


class Command(click.Command):
    """A command whose --help shows the options in groups."""

    def invoke(self, ctx: click.Context) -> Any:
        """With `--format github`, bad input is annotated too, and is not quoted in the log."""
        try:
            return super().invoke(ctx)
        except InputError as error:
            if ctx.params.get("form") != "github":
                raise
            from aodv_smt.report import github

            print(*github.errors(error), sep="\n")
            ctx.exit(click.UsageError.exit_code)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        shown = [parameter for parameter in self.get_params(ctx) if isinstance(parameter, click.Option)]
        for group in GROUPS:
            own = [parameter for parameter in shown if getattr(parameter, "group", COMMON) == group]
            if rows := [record for parameter in own if (record := parameter.get_help_record(ctx))]:
                with formatter.section(group):
                    formatter.write_dl(rows)


def option(group: str, *names: str, **settings: Any) -> Decorator:
    return click.option(*names, cls=_Option, group=group, **settings)


def number(group: str, name: str, kind: Any, default: float, metavar: str, text: str) -> Decorator:
    """An option that takes a number, and shows its default in --help."""
    return option(group, name, type=kind, default=default, show_default=True, metavar=metavar, help=text)


def together(*decorators: Decorator) -> Decorator:
    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def output_format(*formats: str) -> Decorator:
    return option(
        OUTPUT, "--format", "form", type=click.Choice(["text", *formats]), default="text", help="How to print it."
    )


spec = option(COMMON, "--spec", metavar="NAME|FILE", help="Another protocol than AODV, such as babel, or a file.")
variant = option(COMMON, "--variant", metavar="V", help="Names or overlay files, joined with +.  [default: the base]")
constants = option(
    COMMON,
    "--set",
    "constants",
    metavar="NAME=VALUE",
    multiple=True,
    help="Give a constant this value. May be repeated.",
)
lemmas = option(
    LEMMAS, "--lemmas", type=FILE, metavar="FILE", multiple=True, help="Add your own lemmas. May be repeated."
)
invariant = option(
    LEMMAS, "--invariant", metavar="NAME", help="Take this property as the goal, in place of loop freedom."
)
strict = option(COMMON, "--strict", is_flag=True, help="Exit 3, and not 0, if there is a warning.")
page = option(OUTPUT, "--html", "page", type=FILE, metavar="FILE", help="Also write a page that steps through the run.")
trace = option(
    OUTPUT, "--itf", "trace", type=FILE, metavar="FILE", help="Write the run as an ITF trace, as Quint and Apalache do."
)
subject = together(variant, spec, constants, lemmas)

# All but --without-lemmas are passed on, by name, to tasks.options.Options.
solving = together(
    option(LEMMAS, "--without-lemmas", is_flag=True, help="Leave out the shipped lemmas, and keep the theorem."),
    option(
        LEMMAS,
        "--infer/--no-infer",
        default=True,
        show_default=True,
        help="Infer lemmas if the given ones do not suffice.",
    ),
    option(
        EFFORT, "--time-limit", type=float, metavar="SECONDS", help="For the whole of one verdict.  [default: none]"
    ),
    option(
        EFFORT, "--solver", type=click.Choice(["z3", "cvc5"]), default="z3", show_default=True, help="The SMT solver."
    ),
    option(EFFORT, "--cross-check", is_flag=True, help="Ask both solvers; they must agree."),
    number(EFFORT, "--timeout", float, DEFAULT_TIMEOUT, "SECONDS", "For each query."),
    option(EFFORT, "--jobs", type=int, metavar="N", help="Processes to use.  [default: all cores]"),
    option(EFFORT, "--cache/--no-cache", default=True, show_default=True, help="Reuse and store answers and verdicts."),
)
searching = together(
    number(EFFORT, "--seed", int, 0, "N", "Seed of the search for a run."),
    number(EFFORT, "--budget", int, DEFAULT_BUDGET, "MOVES", "Length of that search."),
)


@frozen
class Subject:
    """The options that say which specification a command is about."""

    variant: str | None = None
    spec: str | None = None
    constants: Sequence[str] = ()
    lemmas: Sequence[Path] = ()
    without_lemmas: bool = False

    @staticmethod
    def taken_from(settings: dict[str, Any]) -> Subject:
        return Subject(**{name: settings.pop(name) for name in Subject.__match_args__ if name in settings})

    def load(self, variant: str | None = None, folder: Path = Path()) -> Specification:
        from aodv_smt.trusted.language.loader import build

        return build(self.inputs(variant, folder))

    def inputs(self, variant: str | None = None, folder: Path = Path()) -> Inputs:
        from aodv_smt.trusted.language.inputs import read_inputs

        values = dict(map(_constant, self.constants))
        return read_inputs(
            self.variant if variant is None else variant, self.spec, self.lemmas, folder, values, self.without_lemmas
        )


def _constant(text: str) -> tuple[str, int]:
    number = rf"[0-9]{{1,{limits.NUMBER_DIGITS}}}|0x[0-9A-Fa-f]{{1,{limits.HEX_DIGITS}}}"
    written = re.fullmatch(rf"\s*(\w+)\s*=\s*(true|false|{number})\s*", text)
    if not written:
        raise InputError(
            f"--set takes NAME=VALUE, with a whole number that is not negative, true or false; not '{text}'"
        )
    return written[1], written[2] == "true" if written[2].isalpha() else int(
        written[2], 16 if "x" in written[2] else 10
    )
