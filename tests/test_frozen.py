"""`frozen` must make of a class what `dataclasses` would."""

import ast
import copy
import dataclasses
import importlib
import inspect
import pickle
import pprint
from functools import cached_property

import pytest

import aodv_smt
from aodv_smt.frozen import field, frozen, replace
from tests.helpers import ROOT


def declared():
    """Each frozen class of the package, with whether it compares by value and the text of its fields."""
    for path in sorted((ROOT / "aodv_smt").rglob("*.py")):
        text = path.read_text()
        for node in ast.parse(text).body if "@frozen" in text else ():
            marks = [ast.unparse(mark) for mark in getattr(node, "decorator_list", ())]
            if marks in (["frozen"], ["frozen(eq=False)"]):
                module = importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
                lines = [line for line in node.body if isinstance(line, ast.AnnAssign)]
                yield getattr(module, node.name), (marks == ["frozen"], lines)


@pytest.fixture(scope="module")
def pairs():
    """Each class, and a real dataclass that is made from its source text."""
    sources, twins = dict(declared()), {}

    def twin(kind):
        if kind not in twins:
            eq, lines = sources[kind]
            scope = vars(inspect.getmodule(kind))
            assert not any("ClassVar" in ast.unparse(line.annotation) for line in lines)
            body = {line.target.id: eval(ast.unparse(line.value), scope) for line in lines if line.value}
            body["__annotations__"] = {line.target.id: object for line in lines}
            bases = tuple(twin(base) for base in kind.__bases__ if base in sources)
            twins[kind] = dataclasses.dataclass(frozen=True, eq=eq)(type(kind.__name__, bases, body))
        return twins[kind]

    assert len(sources) > 150
    return [(kind, twin(kind)) for kind in sources]


def behaviour(kind):
    """All that can be seen of instances that differ in one field or in none."""
    names = kind.__match_args__
    given = {name: (rank, name) for rank, name in enumerate(names)}
    one = kind(*given.values())
    others = [kind(**given), *(kind(**given | {name: "changed"}) for name in names)]
    required = [name for name, each in inspect.signature(kind).parameters.items() if each.default is each.empty]
    least = kind(**{name: given[name] for name in required})
    return (
        names,
        required,
        [vars(instance) for instance in (one, least, *others)],
        [(one == other, one != other, hash(one) == hash(other)) for other in (one, *others)],
        repr(one),
        [(each.name, each.compare, each.repr) for each in dataclasses.fields(kind)],
    )


def test_every_class_of_the_package_behaves_as_its_dataclass(pairs):
    for ours, theirs in pairs:
        if not hasattr(ours, "__post_init__"):
            assert behaviour(ours) == behaviour(theirs), ours


@frozen
class Point:
    x: int
    y: int = 2
    notes: list[str] = field(default_factory=list, compare=False)

    def __post_init__(self):
        if self.x < 0:
            raise ValueError(self.notes)

    @cached_property
    def total(self):
        return self.x + self.y


@frozen
class Corner(Point):
    pass


def test_instances_of_different_classes_differ():
    assert Point(1) == Point(1, 2, ["a"]) and Point(1) != Corner(1) and Point(1) != (1, 2)


def test_a_factory_runs_for_each_instance_and_before_the_check():
    assert Point(1).notes is not Point(1).notes
    with pytest.raises(ValueError, match=r"\[\]"):
        replace(Corner(1), x=-1)


def test_nothing_can_be_changed():
    with pytest.raises(dataclasses.FrozenInstanceError):
        Point(1).x = 2
    with pytest.raises(dataclasses.FrozenInstanceError):
        del Point(1).y


@pytest.mark.parametrize("call", [Point, lambda: Point(1, x=1), lambda: replace(Point(1), z=1)])
def test_wrong_arguments_are_refused(call):
    with pytest.raises(TypeError, match=r"Point.__init__"):
        call()


def test_a_method_that_would_be_overwritten_is_refused():
    with pytest.raises(TypeError, match="__eq__"):
        frozen(type("Own", (), {"__eq__": lambda self, other: True}))


def test_a_replaced_copy_keeps_no_cached_value():
    point = Point(1)
    assert (point.total, replace(point, y=5).total, dataclasses.replace(point, y=6).total) == (3, 6, 7)


def test_copies_are_equal():
    point = Point(1, 3, ["a"])
    assert [vars(one) for one in (pickle.loads(pickle.dumps(point)), copy.deepcopy(point))] == [vars(point)] * 2


def test_users_can_treat_a_result_as_a_dataclass():
    result = aodv_smt.prove(aodv_smt.load(spec="countdown"))
    assert dataclasses.asdict(result) | {"schema": result.to_dict()["schema"]} == result.to_dict()

    @dataclasses.dataclass(frozen=True)
    class Labelled(aodv_smt.ProofResult):
        label: str = ""

        @cached_property
        def title(self):
            return self.label.upper()

    labelled = Labelled(**vars(result), label="a")
    assert labelled.title == "A" and labelled.to_dict() == result.to_dict() | {"label": "a"}
    assert pprint.pformat(result).startswith("ProofResult(variant='base',\n")
    assert inspect.signature(aodv_smt.ProofResult).parameters["variant"].annotation is str
