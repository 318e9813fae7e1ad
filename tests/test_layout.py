import ast
from pathlib import Path
from types import SimpleNamespace

import pytest

from agents.deliveries import partitions_for
from agents.intake import Intake
from agents.state.reader import ROLES
from agents.topology import TOPOLOGY
from detection.events import KIND_NAMES, Event
from detection.routes import ROUTES
from foewatch.settings import Settings

ROOT = Path(__file__).parent.parent
LAYERS = ["foewatch", "agents", "streams", "detection"]
PURE = {
    *("array", "bisect", "collections", "dataclasses", "datetime", "functools", "hashlib", "heapq"),
    *(
        "itertools",
        "math",
        "operator",
        "statistics",
        "struct",
        "typing",
        "msgspec",
        "xxhash",
        "detection",
    ),
}


def imports(package):
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield path, node.module


@pytest.mark.parametrize("package", LAYERS)
def test_imports_point_only_down_the_layers(package):
    above = {*LAYERS[: LAYERS.index(package)], "tests", "benchmarks"}
    found = list(imports(package))
    assert found
    assert [(path, name) for path, name in found if name.split(".")[0] in above] == []


def test_detection_imports_nothing_that_does_io_and_reads_no_clock():
    assert {name.split(".")[0] for _, name in imports("detection")} <= PURE
    assert not [p for p in (ROOT / "detection").rglob("*.py") if ".now(" in p.read_text()]


def test_only_one_module_reaches_into_faust():
    inside = {path.name for path, name in imports("streams") if name.startswith("faust.transport")}
    assert inside == {"consumer.py"}


def test_the_runtime_names_no_agent_and_imports_no_rule():
    assert {name for _, name in imports("streams") if name.startswith("detection")} == {
        "detection.events",
        "detection.table",
    }
    for path in (ROOT / "streams").rglob("*.py"):
        texts = [
            n.value for n in ast.walk(ast.parse(path.read_text())) if isinstance(n, ast.Constant)
        ]
        assert not [text for text in texts if text in list(TOPOLOGY.roles)], path


def test_every_agent_has_a_file_and_every_kind_of_event_a_route():
    assert [r for r, one in TOPOLOGY.roles.items() if one.create.__module__ != f"agents.{r}"] == []
    assert sorted(ROUTES) == list(range(len(KIND_NAMES)))


def test_the_state_reader_knows_every_role():
    assert tuple(TOPOLOGY.roles) == ROLES


@pytest.mark.parametrize("kind", ROUTES)
def test_the_intake_sends_each_kind_to_all_the_partitions_that_its_route_names(kind):
    intake, event = SimpleNamespace(settings=Settings(partitions=999)), Event(0, kind, "amy", "bob")
    assert Intake.route(intake, [event]).partitions == [*partitions_for("products", event, 999)]
