"""The layout that the architecture page describes, and the surface that releases must keep."""

import ast
import doctest
import importlib
import inspect
import json
import subprocess
import sys

import pytest

from ordstream.cli import main
from ordstream.connectors.henon import henon_samples
from tests.support import ROOT

PUBLIC_MODULES = [
    "ordstream",
    "ordstream.connectors",
    "ordstream.operators",
    "ordstream.operators.algebra",
    "ordstream.operators.conditioning",
    "ordstream.river",
    "ordstream.testing",
]
LAUNCHERS = ("__init__.py", "__main__.py", "alerts")
SOURCES = sorted(
    path.relative_to(ROOT)
    for folder in ("stream", "operators", "connectors")
    for path in (ROOT / folder).rglob("*.py")
)


def imports(path):
    for node in ast.walk(ast.parse((ROOT / path).read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield node.module


@pytest.mark.parametrize("layer", ["operators", "connectors"])
def test_a_layer_imports_no_other(layer):
    paths = [path for path in SOURCES if path.parts[0] == layer]
    ours = [
        (path, name) for path in paths for name in imports(path) if name.startswith("ordstream")
    ]
    assert ours
    allowed = (f"ordstream.{layer}", "ordstream.common")
    assert [found for found in ours if not found[1].startswith(allowed)] == []


def test_operators_have_no_input_output_clock_or_thread():
    impure = {"os", "io", "sys", "pathlib", "socket", "time", "threading", "concurrent", "logging"}
    for path in (path for path in SOURCES if path.parts[0] == "operators"):
        assert not impure & {name.partition(".")[0] for name in imports(path)}, path


def test_nothing_imports_a_front():
    for front in ("cli", "dashboard", "notebook", "river"):
        behind = [path for path in SOURCES if path.parts[1] not in (front, "cli", *LAUNCHERS)]
        assert not [p for p in behind if any(f"ordstream.{front}" in name for name in imports(p))]


def test_common_imports_nothing_else_of_ours():
    names = {name for path in SOURCES if path.parts[1] == "common" for name in imports(path)}
    assert {name for name in names if name.startswith("ordstream")} == {"ordstream.common.errors"}


def test_the_links_for_editors_lead_to_every_source():
    """`.ci/link-sources` renews them."""
    linked = {path.resolve() for path in (ROOT / "src/ordstream").iterdir()}
    wanted = {*(ROOT / "stream").iterdir(), ROOT / "operators", ROOT / "connectors"}
    assert {path.name for path in linked ^ wanted} <= {"__pycache__"}


def test_nothing_imports_pickle():
    assert [path for path in SOURCES if {"pickle", "marshal", "shelve"} & set(imports(path))] == []


def test_help_loads_nothing_heavy():
    code = "import sys, ordstream.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "numba", "pyarrow", "river", "rich", "kafka"} & set(loaded)


@pytest.mark.parametrize("path", [p for p in SOURCES if ">>>" in (ROOT / p).read_text()], ids=str)
def test_docstring_examples(path):
    parts = [part for part in path.with_suffix("").parts if part not in ("stream", "__init__")]
    outcome = doctest.testmod(importlib.import_module(".".join(["ordstream", *parts])))
    assert outcome.attempted and not outcome.failed


def public_surface():
    """Each public class with its arguments and methods, and each command with its flags."""
    surface = {}
    for module in map(importlib.import_module, PUBLIC_MODULES):
        for name in module.__all__:
            thing = getattr(module, name)
            own = [b for b in getattr(thing, "__mro__", ()) if b.__module__.startswith("ordstream")]
            arguments = inspect.signature(thing.__init__ if own else thing).parameters
            members = {*arguments, *(member for base in own for member in vars(base))} - {"self"}
            surface[f"{module.__name__}.{name}"] = sorted(m for m in members if m[0] != "_")
    surface["ordstream.connectors.henon.henon_samples"] = sorted(
        inspect.signature(henon_samples).parameters
    )
    for name, command in main.commands.items():
        surface[f"ordstream {name}"] = sorted(flag for p in command.params for flag in p.opts)
    return surface


def test_the_public_surface_is_the_listed_one():
    """Additions are entered in the list on purpose. Nothing released may ever leave it."""
    assert public_surface() == json.loads((ROOT / "tests/fixtures/public_surface.json").read_text())
