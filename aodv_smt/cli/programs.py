"""The commands that run a real program: replay and conform."""

from __future__ import annotations

import os
import shlex
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from aodv_smt.cli import options, output
from aodv_smt.cli.exploring import scenario_source
from aodv_smt.cli.options import COMMON, OUTPUT, Command, Subject, number, option
from aodv_smt.errors import InputError, Source
from aodv_smt.frozen import replace
from aodv_smt.support.files import check_targets

if TYPE_CHECKING:
    from aodv_smt.programs.driver import Driver
    from aodv_smt.trusted.language.loader import Specification

_program = options.together(
    option(
        COMMON,
        "--on",
        required=True,
        metavar="PROGRAM",
        help="ns-3, bird, babeld, frr, or the command that starts your own driver.",
    ),
    option(COMMON, "--variant", metavar="V", help="The model of the program.  [default: its own, or else the base]"),
    options.spec,
    options.constants,
    option(
        COMMON,
        "--ns3",
        "build",
        type=options.FILE,
        metavar="DIR",
        help="Your own build of ns-3, in place of the installed one.",
    ),
    option(
        COMMON,
        "--attribute",
        "attributes",
        metavar="NAME=VALUE",
        multiple=True,
        help="Set an attribute of ns-3's AODV.",
    ),
    option(
        COMMON,
        "--build",
        "daemon_build",
        type=options.FILE,
        metavar="PATH",
        help="Your own build of the daemon: its program, or the folder that has it.",
    ),
    option(COMMON, "--any-version", is_flag=True, help="Run a version of the daemon that the driver does not know."),
    number(
        COMMON,
        "--timeout",
        click.FloatRange(0, 86_400, min_open=True),
        30,
        "SECONDS",
        "For each of the driver's answers.",
    ),
)


def _load(on: str, settings: dict[str, Any], scenario: Source | None = None) -> Specification:
    from aodv_smt.programs import daemons
    from aodv_smt.programs.ns3 import build

    subject = Subject.taken_from(settings)
    if on in daemons.PROTOCOLS:
        subject = replace(subject, spec=subject.spec or daemons.PROTOCOLS[on][0])
        if subject.variant is None and subject.spec in daemons.PROTOCOLS[on]:
            return _profile_or_base(subject, on, scenario)
    is_default = on == build.NAME and subject.variant is None and subject.spec is None
    return (replace(subject, variant=build.VARIANT) if is_default else subject).load()


def _profile_or_base(subject: Subject, daemon: str, source: Source | None) -> Specification:
    """The daemon's profile, unless the scenario has events that only the base has."""
    from aodv_smt.trusted.interpreter.scenario import parse

    profile = subject.load(daemon)
    try:
        if source:
            parse(source, profile.model)
    except InputError:
        with suppress(InputError):
            assert source
            parse(source, (base := subject.load()).model)
            return base
        raise
    return profile


def _start(
    cleanup: ExitStack,
    on: str,
    specification: Specification,
    build: Path | None,
    attributes: Sequence[str],
    daemon_build: Path | None,
    any_version: bool,
    timeout: float,
) -> Driver:
    from aodv_smt.programs import daemons
    from aodv_smt.programs.driver import Driver
    from aodv_smt.programs.ns3 import build as ns3

    if (daemon_build or any_version) and on not in daemons.PROTOCOLS:
        raise InputError(f"--build and --any-version are for --on {', '.join(daemons.PROTOCOLS)}")
    if on == ns3.NAME:
        with output.progress_bar(quiet_seconds=2) as progress:
            command = [str(ns3.driver(ns3.find(build), cleanup, progress)), *attributes]
    elif build or attributes:
        raise InputError(
            f"--ns3 and --attribute are for --on {ns3.NAME}; give your own driver its arguments within --on"
        )
    elif on in daemons.PROTOCOLS:
        kinds = [message.record.name for message in specification.model.messages]
        command = daemons.command(on, kinds, timeout, daemon_build, any_version)
        # The driver keeps the time limit itself, so that it can say which daemon hangs.
        return cleanup.enter_context(closing(Driver(command, timeout + daemons.GRACE_SECONDS, f"for {on}")))
    else:
        try:
            command = [on] if "/" in on and os.access(on, os.F_OK) else shlex.split(on)
        except ValueError as error:
            raise InputError(f"--on is no command: {error}") from None
    if not command:
        raise InputError(f"--on takes {ns3.NAME}, a daemon, or the command that starts a driver")
    return cleanup.enter_context(closing(Driver(command, timeout)))


@click.command(cls=Command)
@click.argument("file", type=options.FILE)
@_program
@options.page
@options.output_format("json")
def replay(file: Path, on: str, page: Path | None, form: str, **settings: Any) -> int:
    """Play a scenario on a real program, such as ns-3 or BIRD.

    A packet is sent into any loop that the run ends with. Exits 1 with a loop at the end, 0 without, 2 on bad input,
    and 3 if the driver fails.
    """
    from aodv_smt.programs.replay import replay as play
    from aodv_smt.report import text

    source = scenario_source(file)
    specification = _load(on, settings, source)
    check_targets([page], [file, *specification.files])
    with ExitStack() as cleanup:
        run, edges = play(specification, _start(cleanup, on, specification, **settings), source)
    if form == "json":
        output.print_json(run.to_dict())
    else:
        output.print_lines(text.simulation(run))
    if page:
        from aodv_smt.report import html

        output.write(page, html.simulation(run, edges))
    return 1 if run.loops else 0


@click.command(cls=Command)
@_program
@number(COMMON, "--runs", click.IntRange(1), 100, "N", "Scenarios to generate.")
@number(COMMON, "--length", click.IntRange(1, 10_000), 50, "N", "Handler runs in each.")
@number(COMMON, "--seed", int, 0, "N", "Seed of the scenarios.")
@option(
    COMMON,
    "--search/--no-search",
    "searches",
    default=True,
    show_default=True,
    help="Also play the counterexamples of near variants, and runs that tell the model from its mutants.",
)
@option(
    COMMON, "--mutants", type=click.IntRange(0), metavar="N", help="Try a sample of so many mutants.  [default: all]"
)
@option(COMMON, "--jobs", type=int, metavar="N", help="Processes for the mutants.  [default: all cores]")
@option(OUTPUT, "--save", type=options.FILE, metavar="FILE", help="Write the scenario that shows a difference.")
@options.output_format("json")
def conform(on: str, jobs: int | None, save: Path | None, form: str, **settings: Any) -> int:
    """Compare a model with a real program, on random scenarios and on ones that are searched for.

    Exits 0 if they agree at every step, 1 if they differ, 2 on bad input, and 3 if the driver fails.
    """
    from aodv_smt.programs.conform import ConformOptions
    from aodv_smt.programs.conform import conform as compare
    from aodv_smt.report import conformance
    from aodv_smt.tasks.options import Options

    given = {name: settings.pop(name) for name in ("runs", "length", "seed", "searches", "mutants")}
    effort = ConformOptions(**given, jobs=Options(jobs=jobs).cores)
    specification = _load(on, settings)
    check_targets([save], specification.files)
    with ExitStack() as cleanup:
        driver = _start(cleanup, on, specification, **settings)
        result = compare(specification, driver, effort, cleanup.enter_context(output.progress_bar()))
    if form == "json":
        output.print_json(result.to_dict())
    else:
        output.print_lines(conformance.text(result))
    if save and result.difference:
        output.write(save, "\n".join([*result.difference.scenario, ""]))
    return 1 if result.difference else 0
