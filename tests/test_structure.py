"""The shape of the source, beyond the layers that `lint-imports` holds it to."""

import inspect
from collections import Counter
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import grimp
import pytest

import harvest_rules
import mse
import operating_models

ROOT = Path(__file__).parents[1]
PACKAGES = ("mse", "operating_models", "harvest_rules")
MOST_MODULES = 12


def test_no_folder_has_more_than_twelve_modules():
    modules = Counter(path.parent.relative_to(ROOT) for path in (ROOT / "mse").rglob("*.py") if path.stem != "__init__")
    assert modules[Path("mse/base")] > 1
    assert {folder: count for folder, count in modules.items() if count > MOST_MODULES} == {}


def test_no_imports_go_in_a_circle():
    """Those within a function count too. Those for the type checker alone never run."""
    graph = grimp.build_graph(*PACKAGES, exclude_type_checking_imports=True, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert "mse.results.contents" in imports["mse.results.result"]
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        pytest.fail(f"each of these is imported by the next: {error.args[1]}")


def public_methods(kind):
    """The names of its methods and properties, but for those that come from a library."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith(PACKAGES)]
    for base in ours:
        for name, member in vars(base).items():
            is_method = inspect.isroutine(member) or isinstance(member, property | cached_property)
            if is_method and not name.startswith("_"):
                yield name


def is_documented(kind, name):
    """An override need not repeat what the method of its base class says."""
    return any(inspect.getdoc(getattr(base, name)) for base in kind.__mro__ if name in vars(base))


def test_every_method_of_a_public_class_is_documented():
    """Ruff sees to modules, classes and functions. It cannot tell a new method from an override."""
    exported = [getattr(module, name) for module in (mse, operating_models, harvest_rules) for name in module.__all__]
    bare = {
        f"{kind.__name__}.{name}"
        for kind in filter(inspect.isclass, exported)
        for name in public_methods(kind)
        if not is_documented(kind, name)
    }
    assert sorted(bare) == []
