"""How Numba compiles our kernels: on first use, and once."""

import sys
from collections.abc import Callable
from multiprocessing import parent_process
from typing import Any

import numba
from numba.core import event

# Fused multiply-add is the only liberty taken: full fast-math would hide a NaN.
OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
inline = numba.njit(inline="always", **OPTIONS)
_UNWRAPPED: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
part = numba.njit(**OPTIONS, **_UNWRAPPED)  # called by kernels only
small = numba.njit(forceinline=True, **OPTIONS, **_UNWRAPPED)  # inlined by LLVM, so once for each type of number


def kernel(function: Callable[..., Any]) -> Any:
    try:
        return numba.njit(cache=True, **OPTIONS)(function)
    except RuntimeError:  # a read-only install and no writable home: nowhere to keep the cache
        return numba.njit(**OPTIONS)(function)


class _SayCompiling(event.Listener):
    said = False

    def on_start(self, happening: Any) -> None:
        ours = happening.data["dispatcher"].py_func.__module__.startswith("mse.")
        if ours and not self.said and parent_process() is None:
            self.said = True
            print("Compiling the numerical kernels: some seconds, the first time only.", file=sys.stderr)

    def on_end(self, happening: Any) -> None:
        pass


event.register("numba:compile", _SayCompiling())
