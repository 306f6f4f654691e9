"""A second process that imports a slow module while this one works, and then runs one of its functions."""

import gc
import multiprocessing
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Any

MARK = "MSE_ASIDE"  # in that process's environment
_waiting: dict[str, subprocess.Popen[bytes]] = {}  # by module


def cores() -> int:
    return (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()) or 1


@contextmanager
def imported_aside(module: str) -> Iterator[None]:
    """For the `with` block, `call` goes to that process. Its own session keeps Ctrl-C from it."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), MARK: "1"}
    command, pipe = [sys.executable, "-P", "-m", __name__, module], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment, start_new_session=True) as process:
        _waiting[module] = process
        try:
            yield
        finally:
            _waiting.pop(module, None)
            process.kill()


def call(module: str, function: str, *args: Any) -> None:
    """In the process that waits with this module; or here, if there is none or it fails, so that errors show here."""
    process = _waiting.pop(module, None)
    if not process or process.communicate(pickle.dumps((function, args)))[0] != b"done":
        getattr(import_module(module), function)(*args)


def shared_out(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    """`map`. In the second process on Linux, where it is safe to fork, a copy does every other item."""
    if not os.environ.get(MARK) or sys.platform != "linux" or len(items) < 2:
        return list(map(function, items))
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    context.Process(target=lambda: theirs.send(list(map(function, items[1::2])))).start()
    theirs.close()
    results = list(items)
    results[::2], results[1::2] = list(map(function, items[::2])), ours.recv()
    return results


if __name__ == "__main__":
    try:
        gc.set_threshold(100_000)
        imported = import_module(sys.argv[1])
        name, arguments = pickle.load(sys.stdin.buffer)
        getattr(imported, name)(*arguments)
        os.write(sys.stdout.fileno(), b"done")
    finally:
        os._exit(0)  # nobody need wait while it tidies up
