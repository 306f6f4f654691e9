"""How Numba compiles our kernels: on first use, and once."""

import os
import sys
from collections.abc import Callable
from multiprocessing import parent_process
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from mse.base.compiled.sources import checksum
from mse.base.processes.helper import MARK

# Fused multiply-add is the only liberty taken: full fast-math would hide a NaN.
OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_UNWRAPPED: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}

# Three decorators for the functions that kernels call.
inline = numba.njit(inline="always", **OPTIONS)  # copied into its caller by Numba, so compiled at each call
part = numba.njit(**OPTIONS, **_UNWRAPPED)  # compiled apart; Python cannot call it
small = numba.njit(forceinline=True, **OPTIONS, **_UNWRAPPED)  # inlined by LLVM, so once for each type of number


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and keep its machine code on disk for later runs."""
    # Numba notices a change only in the kernel's own file. It files the code under the function's name,
    # so a name that depends on all the source within reach makes it compile again when any of that changes.
    function.__qualname__ += f"_{checksum(Path(function.__code__.co_filename))}"
    try:
        return numba.njit(cache=True, **OPTIONS)(function)
    except RuntimeError:  # a read-only install and no writable home: nowhere to keep the cache
        return numba.njit(**OPTIONS)(function)


class _SayCompiling(event.Listener):
    """Explains the wait once, in the main process."""

    said = False

    def on_start(self, happening: Any) -> None:
        ours = happening.data["dispatcher"].py_func.__module__.startswith("mse.")
        is_main_process = parent_process() is None and MARK not in os.environ
        if ours and is_main_process and not self.said:
            self.said = True
            print("Compiling the numerical kernels: some seconds, the first time only.", file=sys.stderr)

    def on_end(self, happening: Any) -> None:
        pass


event.register("numba:compile", _SayCompiling())
