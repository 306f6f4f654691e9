import subprocess
import sys

import numba
import numpy as np

from mse.base.compiled.compiling import small
from mse.base.compiled.simd import read, write

CALLED = "from mse.base.compiled.compiling import part\nvalue = part(lambda: {})"
CALLER = """
from mse.base.compiled.compiling import kernel
from called import value

@kernel
def answer():
    return value()

print(answer(), sum(answer.stats.cache_hits.values()))
"""


def test_a_cached_kernel_is_compiled_again_when_a_file_that_it_calls_has_changed(tmp_path):
    def printed(value):
        (tmp_path / "called.py").write_text(CALLED.format(value))
        return subprocess.check_output([sys.executable, "-B", tmp_path / "caller.py"], text=True).split()

    (tmp_path / "caller.py").write_text(CALLER)
    assert [printed(1), printed(1), printed(2)] == [["1", "0"], ["1", "1"], ["2", "0"]]


def test_a_function_serves_plain_numbers_after_it_has_served_packs():
    halved = small(lambda x: x / 2)

    @numba.njit
    def by_packs(values):
        write(values, 0, 0, halved(read(values, 0, 0)))

    by_packs(values := np.array([2.0, 4.0, 6.0]))
    assert values.tolist() == [1, 2, 3]
    assert numba.njit(lambda x: halved(x))(3.0) == 1.5
