import copy
import pickle
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from mse.base.compiled.compiling import small
from mse.base.compiled.simd import WIDTH, SimdArray, read, write
from mse.base.compiled.sources import reachable
from mse.population import kernels

CALLED = """
from mse.base.compiled.compiling import part
from .constants import VALUE

value = part(lambda: VALUE)
"""
CALLER = """
from mse.base.compiled.compiling import kernel
from elsewhere.called import value

@kernel
def answer():
    return value()

print(answer(), sum(answer.stats.cache_hits.values()))
"""


def test_a_cached_kernel_is_compiled_again_only_when_source_within_its_reach_has_changed(tmp_path):
    def value_and_hits(value):
        (tmp_path / "elsewhere" / "constants.py").write_text(f"VALUE = {value}")
        return subprocess.check_output([sys.executable, "-B", tmp_path / "caller.py"], text=True).split()

    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "elsewhere" / "called.py").write_text(CALLED)
    (tmp_path / "caller.py").write_text(CALLER)
    assert value_and_hits(1) == ["1", "0"]
    (tmp_path / "unrelated.py").write_text("import numba")
    assert value_and_hits(1) == ["1", "1"]
    assert value_and_hits(2) == ["2", "0"]


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("import package.inner", {"__init__.py", "inner.py"}),
        ("from package import inner as other", {"__init__.py", "inner.py"}),
        ("from package.inner import *", {"inner.py"}),
        ("try:\n    import absent\nexcept ImportError:\n    from package.inner import X", {"inner.py"}),
        ("import sys, json, numpy.linalg", set()),
    ],
)
def test_every_form_of_import_is_followed_and_nothing_is_run(tmp_path, monkeypatch, statement, expected):
    package = tmp_path / tmp_path.name
    package.mkdir()
    for name in ("__init__.py", "inner.py", "unused.py"):
        (package / name).write_text("raise RuntimeError")
    (start := tmp_path / "start.py").write_text(statement.replace("package", package.name))
    monkeypatch.syspath_prepend(tmp_path)
    assert {file.name for file in reachable(start) - {start}} == expected


def test_our_kernels_reach_other_folders_but_not_the_code_that_manages_processes():
    names = {file.name for file in reachable(Path(kernels.__file__))}
    assert {"kernels.py", "simd.py", "elementary.py", "compiling.py"} <= names
    assert not names & {"helper.py", "series.py", "model.py"}


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda array: pickle.loads(pickle.dumps(array))])
def test_a_kernel_that_writes_to_a_copied_array_leaves_the_original_alone(duplicate):
    original = SimdArray(3)
    original.lanes[:] = 1
    copied = duplicate(original)
    _double_first(copied)
    assert (original.lanes == 1).all()
    assert copied.lanes[:, 0].tolist() == [2, 1, 1]
    assert copied.address % (WIDTH * 8) == 0


@numba.njit
def _double_first(array):
    array[0] = array[0] * 2


def test_a_function_serves_plain_numbers_after_it_has_served_vectors():
    halved = small(lambda x: x / 2)

    @numba.njit
    def by_vectors(values):
        write(values, 0, 0, halved(read(values, 0, 0)))

    by_vectors(values := np.array([2.0, 4.0, 6.0]))
    assert values.tolist() == [1, 2, 3]
    assert numba.njit(lambda x: halved(x))(3.0) == 1.5
