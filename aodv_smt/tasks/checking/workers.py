"""Decide batches of instances: in this process, in others on this machine, or on a cluster."""

import time
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain

from aodv_smt.errors import Source
from aodv_smt.frozen import replace
from aodv_smt.support.processes import ordered_map
from aodv_smt.tasks.checking.options import CheckOptions
from aodv_smt.trusted.explicit.explorer import InstanceDecision, SpaceExplorer
from aodv_smt.trusted.explicit.networks import Instance
from aodv_smt.trusted.explicit.question import Question, objectives
from aodv_smt.trusted.language.loader import Specification, build

# Workers that are started late inherit the handlers that have been run so far, and a short check needs none.
_SECONDS_ALONE = 2.0
_CONDITION = "changes_when"

Batch = Sequence[Instance]


@dataclass(eq=False)
class Decider:
    """Decides a batch, up to its first failure unless all are wanted. Only the first two fields are ever pickled."""

    specification: Specification
    options: CheckOptions
    look: Callable[[], None] = lambda: None
    question: Question = field(init=False)
    _explorer: SpaceExplorer | None = None

    def __post_init__(self) -> None:
        options, condition = self.options, None
        self._model = self.specification.model
        if options.changes_when is not None:
            inputs = self.specification.inputs
            text = Source("--changes-when", f"goal {_CONDITION} always: {options.changes_when}")
            self._model = build(replace(inputs, lemmas=(*inputs.lemmas, text))).model
            condition = next(goal for goal in self._model.goals if goal.name == _CONDITION)
        goals = objectives(self._model, options.goals)
        self.question = Question(goals, options.rounds, options.losses, options.events, options.any_time, condition)

    def __reduce__(self) -> tuple[type, tuple[Specification, CheckOptions]]:
        return Decider, (self.specification, self.options)

    def __call__(self, batch: Batch) -> list[InstanceDecision]:
        decisions = []
        for instance in batch:
            decisions.append(self.decide(instance))
            if decisions[-1].fails and not self.options.all:
                break
        return decisions

    def decide(self, instance: Instance) -> InstanceDecision:
        """What is kept from earlier instances takes up memory too, so a limit counts only if it is hit without that."""
        earlier, explorer = self._explorer, self.explorer(instance)
        decision = explorer.decide(instance)
        if decision.is_out_of_memory and explorer is earlier:
            self._explorer = earlier = None
            del explorer
            return self.explorer(instance).decide(instance)
        return decision

    def explorer(self, instance: Instance) -> SpaceExplorer:
        options, size = self.options, len(instance.names)
        if not self._explorer or self._explorer.size != size:
            self._explorer = SpaceExplorer(
                self._model,
                self.question,
                size,
                memory=options.memory * 2**20,
                reduces=options.reduce,
                compiles=options.compile,
                look=self.look,
            )
        return self._explorer


def decided(decider: Decider, batches: Iterator[Batch]) -> Generator[list[InstanceDecision], None, None]:
    """The decisions for each batch, in order."""
    if decider.options.cluster:
        from aodv_smt.tasks.checking.cluster import on_cluster

        yield from on_cluster(decider, batches, lost)
        return
    started = time.monotonic()
    for batch in batches:
        if time.monotonic() - started > _SECONDS_ALONE:
            yield from ordered_map(
                decider, chain([batch], batches), decider.options.cores, lambda one: lost(decider, one)
            )
            return
        yield decider(batch)


def lost(decider: Decider, batch: Batch) -> list[InstanceDecision]:
    return [InstanceDecision(0, decider.question.asked, 0, "its worker was killed again and again")] * len(batch)
