"""How Numba compiles our kernels: on first use, and once."""

import os
import re
import sys
from collections.abc import Callable
from functools import cache
from multiprocessing import parent_process
from pathlib import Path
from typing import Any
from zlib import crc32

import numba
from numba.core import event

from mse.base.processes.helper import MARK

# Fused multiply-add is the only liberty taken: full fast-math would hide a NaN.
OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
inline = numba.njit(inline="always", **OPTIONS)
_UNWRAPPED: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
part = numba.njit(**OPTIONS, **_UNWRAPPED)  # called by kernels only
small = numba.njit(forceinline=True, **OPTIONS, **_UNWRAPPED)  # inlined by LLVM, so once for each type of number


def kernel(function: Callable[..., Any]) -> Any:
    # Numba notices a change only in the kernel's own file. Under a new name, it reads no code of an earlier release.
    function.__qualname__ += f"_{_checksum(Path(function.__code__.co_filename).parent):08x}"
    try:
        return numba.njit(cache=True, **OPTIONS)(function)
    except RuntimeError:  # a read-only install and no writable home: nowhere to keep the cache
        return numba.njit(**OPTIONS)(function)


@cache
def _checksum(folder: Path) -> int:
    """Of all that a kernel in this folder could call."""
    sources = (file.read_bytes() for each in (Path(__file__).parent, folder) for file in sorted(each.glob("*.py")))
    return crc32(b"".join(source for source in sources if re.search(rb"numba|base\.compiled", source)))


class _SayCompiling(event.Listener):
    said = False

    def on_start(self, happening: Any) -> None:
        ours = happening.data["dispatcher"].py_func.__module__.startswith("mse.")
        if ours and not self.said and parent_process() is None and MARK not in os.environ:
            self.said = True
            print("Compiling the numerical kernels: some seconds, the first time only.", file=sys.stderr)

    def on_end(self, happening: Any) -> None:
        pass


event.register("numba:compile", _SayCompiling())
