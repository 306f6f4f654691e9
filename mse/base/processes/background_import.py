"""A helper that imports a slow module while this process works, and then runs one of its functions."""

import multiprocessing
import os
import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from importlib import import_module
from typing import Any

from mse.base.processes.helper import MARK, Helper, can_fork, forked

_waiting: dict[str, Helper] = {}  # by module


@contextmanager
def importing_in_background(module: str) -> Iterator[None]:
    """For the `with` block, `call` goes to that helper."""
    with closing(Helper(module)) as _waiting[module]:
        try:
            yield
        finally:
            _waiting.pop(module, None)


def call(module: str, function: str, *args: Any) -> None:
    """In the helper that waits with this module; or here, if there is none."""
    task = partial(_call, module, function, *args)
    if helper := _waiting.pop(module, None):
        helper.call(pickle.dumps(task), task)
    else:
        task()


def _call(module: str, function: str, *args: Any) -> None:
    getattr(import_module(module), function)(*args)


def shared_out(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    """`map`. In a helper that can fork, a copy does every other item."""
    if not os.environ.get(MARK) or not can_fork() or len(items) < 2:
        return list(map(function, items))
    ours, theirs = multiprocessing.Pipe(duplex=False)
    forked(lambda: theirs.send(list(map(function, items[1::2]))))
    theirs.close()
    results = list(items)
    results[::2], results[1::2] = list(map(function, items[::2])), ours.recv()
    return results
