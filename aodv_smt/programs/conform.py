"""Test whether a model and a program behave alike: on random scenarios, and then on ones that are searched for.

Random scenarios find gross differences at once, and can miss a fine one although they run every line.
"""

from collections.abc import Iterable, Sequence
from contextlib import closing, suppress
from random import Random

from aodv_smt.engines.mutation.corpus import Corpus
from aodv_smt.engines.mutation.distinguish import Distinction, Distinguisher
from aodv_smt.engines.mutation.mutants import KINDS, Mutant, mutants
from aodv_smt.engines.mutation.stepper import Stepper, line_reader
from aodv_smt.engines.mutation.walks import NAMES, Walk
from aodv_smt.errors import InputError
from aodv_smt.frozen import frozen
from aodv_smt.programs.counterexamples import counterexamples
from aodv_smt.programs.driver import Driver
from aodv_smt.programs.lockstep import Lockstep
from aodv_smt.results import (
    Conformance,
    Difference,
    MutantScore,
    ScenarioOrigin,
    SearchedScenario,
    TokenChange,
    Transition,
)
from aodv_smt.support.processes import ordered_map
from aodv_smt.support.progress import Progress
from aodv_smt.trusted.interpreter.codegen import Code
from aodv_smt.trusted.language.loader import Specification

_SIZES = (3, 4, 5, 6)
_SEEDING_RUNS = 20  # the random scenarios that the search for others starts from
_LINES_PER_MUTANT, _MOST_LINES = 150, 30_000  # of that search


@frozen
class ConformOptions:
    """`length` is in handler runs. `mutants` is the most to try, and None is all. Without `searches`, none is tried."""

    runs: int
    length: int
    seed: int
    searches: bool = True
    mutants: int | None = None
    jobs: int = 1


def conform(specification: Specification, driver: Driver, options: ConformOptions, progress: Progress) -> Conformance:
    """The result depends on the seed, and not on the number of jobs."""
    test = _ConformanceTest(specification, driver, options, progress)
    test.play_random()
    if options.searches and not test.difference:
        test.play_counterexamples()
    if options.searches and options.mutants != 0 and not test.difference:
        test.play_against_mutants()
    return test.result()


class _ConformanceTest:
    def __init__(self, specification: Specification, driver: Driver, options: ConformOptions, progress: Progress):
        self._specification, self._driver, self._options, self._progress = specification, driver, options, progress
        self._model, self._code = specification.model, Code()
        self._absent, self._covered = set[str](), set[str]()
        self._runs, self._handler_runs = 0, 0
        self._searched: list[SearchedScenario] = []
        self._seeds: list[tuple[int, list[str]]] = []
        self._score: MutantScore | None = None
        self.difference: Difference | None = None

    def play_random(self) -> None:
        options = self._options
        while self._runs < options.runs and not self.difference:
            self._progress("Comparing", self._runs, options.runs)
            random = Random(f"{options.seed}/{self._runs}")
            both = self._played(random.choice(_SIZES), [])
            walk, handler_runs = Walk(both.player.network, self._driver.events, random), 0
            for line in walk.lines(100 * options.length, is_first=True):
                if both.mismatch or handler_runs == options.length:
                    break
                both.play(line)
                handler_runs += both.player.turns[-1].node is not None
            self._runs, self._handler_runs = self._runs + 1, self._handler_runs + handler_runs
            self._note(both, None, self._runs <= _SEEDING_RUNS)

    def play_counterexamples(self) -> None:
        found = counterexamples(self._specification, self._driver.events, self._options.seed, self._progress)
        for variant, size, lines in found:
            self._note(self._played(size, lines), ScenarioOrigin(variant=variant), True)
            if self.difference:
                return

    def play_against_mutants(self) -> None:
        options, every = self._options, mutants(self._specification, (*KINDS, "setting"))
        random = Random(options.seed)
        sample = set(random.sample(every, min(len(every), options.mutants or len(every))))
        chosen = [mutant for mutant in every if mutant in sample]
        corpus = Corpus(self._model, self._driver.events)
        for size, lines in self._seeds:
            corpus.add_played(size, lines)
        budget = min(_MOST_LINES, _LINES_PER_MUTANT * len(chosen))
        for drawn in corpus.explore(budget, random):
            self._progress("Exploring the model", drawn, budget)
        # A switch that is set the wrong way is the likeliest fault, and its scenario need not wait for all the others.
        switches = [mutant for mutant in chosen if mutant.kind == "setting" or mutant.old in ("true", "false")]
        hidden, distinctions = None, dict[Mutant, Distinction | None]()
        while hidden != self._absent:  # a new scenario may show that more goes unreported
            hidden = set(self._absent)
            distinguisher = Distinguisher(self._specification, corpus, self._driver.events, hidden)
            for batch in (switches, [mutant for mutant in chosen if mutant not in switches]):
                distinctions |= self._distinctions(distinguisher, batch)
                self._play_distinctions(distinctions)
                if self.difference:
                    return
        alike = [_described(mutant) for mutant in chosen if distinctions.get(mutant, True) is None]
        self._score = MutantScore(len(distinctions), len(distinctions) - len(alike), alike, chosen != every)

    def _distinctions(self, distinguisher: Distinguisher, chosen: Sequence[Mutant]) -> dict[Mutant, Distinction | None]:
        """For those of the mutants that type-check."""

        def attempt(rank: int) -> tuple[bool, Distinction | None]:
            if not (mutated := distinguisher.mutated(chosen[rank])):
                return False, None
            return True, distinguisher.distinction(chosen[rank], mutated, Random(f"{self._options.seed}/{rank}"))

        found = {}
        with closing(ordered_map(attempt, range(len(chosen)), self._options.jobs, lambda _: (True, None))) as attempts:
            for rank, (is_typed, distinction) in enumerate(attempts):
                self._progress("Telling the model from its mutants", rank, len(chosen))
                if is_typed:
                    found[chosen[rank]] = distinction
        return found

    def _play_distinctions(self, distinctions: dict[Mutant, Distinction | None]) -> None:
        """A scenario with which another one starts needs no playing of its own."""
        wanted = {
            (found.size, found.lines): mutant
            for mutant, found in distinctions.items()
            if found and not found.were_played
        }
        beginnings = {(size, lines[:count]) for size, lines in wanted for count in range(len(lines))}
        played = {(len(found.scenario[0].split()) - 1, tuple(found.scenario[1:])) for found in self._searched}
        needless = beginnings | played
        scenarios = sorted((key for key in wanted if key not in needless), key=lambda key: len(key[1]))
        for rank, (size, lines) in enumerate(scenarios):
            self._progress("Comparing on the scenarios that were found", rank, len(scenarios))
            self._note(self._played(size, lines), ScenarioOrigin(mutant=_described(wanted[size, lines])), False)
            if self.difference:
                return

    def _played(self, size: int, lines: Iterable[str]) -> Lockstep:
        both = Lockstep(self._specification, self._code, self._driver, NAMES[:size], self._absent)
        for line in lines:
            if not both.mismatch:
                with suppress(InputError):  # the line is from another variant, or needed one that was left out
                    both.play(line)
        return both

    def _note(self, both: Lockstep, origin: ScenarioOrigin | None, is_seed: bool) -> None:
        self._covered.update(effect.step.line for turn in both.player.turns for effect in turn.effects)
        if is_seed:
            self._seeds.append((len(both.names), both.lines[1:]))
        if origin:
            self._searched.append(SearchedScenario(origin, both.lines, both.handler_runs))
        if both.mismatch:
            both = self._shrunk(both)
            found = both.mismatch
            assert found
            self.difference = Difference(both.lines, found.what, found.in_model, found.in_program, found.line, origin)

    def _shrunk(self, both: Lockstep) -> Lockstep:
        """Leave out ever shorter stretches of lines, as long as the model and the program still differ somewhere.

        A program may be slow to start, so the model alone first rules out what was tried, or has lost its last line.
        """
        stepper, read, nodes = Stepper(self._model, self._code), line_reader(self._model), len(both.names)
        tried = set[tuple[str, ...]]()

        def possible(lines: Sequence[str]) -> tuple[str, ...]:
            state, kept, outcome = stepper.start(nodes), [], None
            for line in lines:
                if outcome := stepper.play(state, read(line)):
                    state = outcome.state
                    kept.append(line)
            return tuple(kept) if outcome else ()

        for size in (16, 8, 4, 2, 1, 2, 1):
            at = len(both.lines) - 1
            while at > 1:
                self._progress("Shrinking the difference", len(tried), None)
                lines = possible([*both.lines[1 : max(1, at - size)], *both.lines[at:]])
                if lines and lines not in tried:
                    tried.add(lines)
                    shorter = self._played(nodes, lines)
                    both = shorter if shorter.mismatch else both
                at = min(at - (size if size > 2 else 1), len(both.lines) - 1)
        return both

    def result(self) -> Conformance:
        model, covered = self._model, self._covered
        lines = {
            step.line: Transition(step.line, step.line, step.span.where, step.span.one_line)
            for step in model.transitions
        }
        events = dict.fromkeys(
            arm.line for place in model.places for arm in place.events if arm.line.lower() not in self._driver.events
        )
        return Conformance(
            variant=self._specification.variant,
            program=self._driver.program,
            seed=self._options.seed,
            runs=self._runs,
            handler_runs=self._handler_runs,
            difference=self.difference,
            covered=[name for name in lines if name in covered],
            uncovered=[line for name, line in lines.items() if name not in covered],
            not_compared=sorted(self._absent),
            not_generated=[*events, "wait"],
            searched=self._searched,
            mutants=self._score,
        )


def _described(mutant: Mutant) -> TokenChange:
    old, new = (f"--set {mutant.old}", "") if mutant.kind == "setting" else (mutant.old, mutant.new)
    return TokenChange(mutant.file, mutant.line, mutant.column, old, new)
