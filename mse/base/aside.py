"""A second process that imports a slow module while this one works, and then runs one of its functions."""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

_waiting: dict[str, subprocess.Popen[bytes]] = {}  # by module


def cores() -> int:
    return (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()) or 1


@contextmanager
def imported_aside(module: str) -> Iterator[None]:
    """For the `with` block, `call` goes to that process. Its own session keeps Ctrl-C from it."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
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


if __name__ == "__main__":
    try:
        imported = import_module(sys.argv[1])
        name, arguments = pickle.load(sys.stdin.buffer)
        getattr(imported, name)(*arguments)
        os.write(sys.stdout.fileno(), b"done")
    finally:
        os._exit(0)  # nobody need wait while it tidies up
