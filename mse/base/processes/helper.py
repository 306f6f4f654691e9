"""Another process, which runs the functions that it is sent."""

import gc
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from contextvars import Context
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

from mse.base.own_code import ROOT, is_own

T = TypeVar("T")
MARK = "MSE_HELPER"  # in a helper's environment
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def cores() -> int:
    """How many cores this process may use."""
    return (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()) or 1


def can_fork() -> bool:
    """Whether it is safe to copy this process. A copy would wait for ever for a lock that another thread held."""
    others = [each for each in threading.enumerate() if each.name != MARK]
    return sys.platform == "linux" and len(others) == 1 and not multiprocessing.current_process().daemon


def forked(work: Callable[[], Any]) -> Any:
    """A copy of this process that does the work, and does not outlive it."""

    def copy() -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        sys.stdout, sys.stderr = sys.__stdout__, sys.__stderr__  # and not through a progress bar
        threading.Thread(target=end_with_parent, name=MARK, daemon=True).start()
        Context().run(work)

    def end_with_parent() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(0)

    process = multiprocessing.get_context("fork").Process(target=copy)
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of libraries' threads, which cope
        process.start()
    return process


class Helper:
    """Another process. It imports a module while this one works on, and then takes one call at a time.

    It is a copy of this process where `can_fork` allows, and otherwise a new interpreter.

    Args:
        module: What it imports first.
    """

    def __init__(self, module: str) -> None:
        (tasks, to_it), (from_it, answers) = os.pipe(), os.pipe()
        self._end: Callable[[], Any]
        if can_fork():
            self.process = forked(lambda: _serve(module, tasks, answers))
            self._end = self.process.join
        else:  # its own session keeps Ctrl-C from it
            # It cannot import a user's module, whose file may no longer say what this process has.
            folders = [str(each) for each in sys.path if Path(each).absolute() == ROOT or not is_own(str(each))]
            environment = os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(folders)}
            command = [sys.executable, "-P", "-m", __name__, module]
            self.process = subprocess.Popen(
                command, stdin=tasks, stdout=answers, env=environment, start_new_session=True
            )
            self._end = self.process.wait
        os.close(tasks)
        os.close(answers)
        self._tasks, self._answers = os.fdopen(to_it, "wb"), os.fdopen(from_it, "rb")

    def call(self, task: bytes, otherwise: Callable[[], T]) -> T:
        """Run a function in the helper, and return its result.

        Args:
            task: The function, pickled. It takes no arguments.
            otherwise: Called here instead if the task fails or the helper has gone, so that any error shows here.
        """
        with suppress(OSError, EOFError, ValueError, pickle.UnpicklingError):
            pickle.dump(task, self._tasks)
            self._tasks.flush()
            if answer := pickle.load(self._answers):
                return pickle.loads(answer)
        return otherwise()

    def close(self) -> None:
        """End the process, whatever it is doing."""
        self.process.kill()
        self._end()
        for pipe in (self._tasks, self._answers):
            with suppress(OSError):
                pipe.close()


def _serve(module: str, tasks: int, answers: int) -> None:
    os.environ[MARK] = "1"
    gc.freeze()  # or collecting would copy every page that it shares with its parent
    gc.set_threshold(100_000)
    say_once = cache(partial(print, file=sys.stderr))  # a user's code arrives anew with each task, and would warn anew
    warnings.showwarning = lambda message, category, *_: say_once(f"{category.__name__}: {message}")
    with suppress(Exception), os.fdopen(tasks, "rb") as sent, os.fdopen(answers, "wb") as replies:
        import_module(module)
        while task := pickle.load(sent):
            answer = b""
            with suppress(Exception):
                answer = pickle.dumps(pickle.loads(task)())
            sys.stdout.flush()
            pickle.dump(answer, replies)
            replies.flush()


if __name__ == "__main__":
    own_output = os.dup(1)
    os.dup2(2, 1)  # what a plug-in prints is no answer
    _serve(sys.argv[1], 0, own_output)
    os._exit(0)
