"""Progress on standard error: a bar in a terminal or a notebook, and elsewhere a line now and then for a long job."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from time import monotonic

from rich.console import Console
from rich.progress import Progress

LINE_EVERY = 30  # seconds
Advance = Callable[[float], None]
_WHOLE: ContextVar[Callable[[str, float], None] | None] = ContextVar("whole", default=None)


@contextmanager
def progress_bar(title: str, total: float) -> Iterator[Advance]:
    """Yields a function that moves the bar on by so much. Within a `whole_job`, it moves that job's bar."""
    if whole := _WHOLE.get():
        yield partial(whole, title)
    else:
        with _shown(total) as advance:
            advance(title, 0)
            yield partial(advance, title)


@contextmanager
def whole_job(total: float) -> Iterator[None]:
    """One bar for all its parts, which must count their work in the unit of `total`."""
    with _shown(total) as advance:
        token = _WHOLE.set(advance)
        try:
            yield
        finally:
            _WHOLE.reset(token)


def warn_now(checks: Iterable[str]) -> None:
    """Show Checks ahead of a long job, while stopping it still saves the wait."""
    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
    for check in checks:
        console.print(check)


@contextmanager
def _shown(total: float) -> Iterator[Callable[[str, float], None]]:
    console, last_line = Console(stderr=True), monotonic()
    hidden = not (console.is_terminal or console.is_jupyter)
    with Progress(console=console, transient=True, disable=hidden, speed_estimate_period=120) as bar:
        bar.add_task("Starting", total=total)
        (task,) = bar.tasks

        def advance(title: str, amount: float) -> None:
            nonlocal last_line
            bar.update(task.id, advance=amount, description=title, total=max(total, task.completed + amount))
            if hidden and monotonic() > last_line + LINE_EVERY and (seconds := task.time_remaining):
                console.print(f"{title}: {task.percentage:.0f} % done, about {-(-seconds // 60):.0f} min left.")
                last_line = monotonic()

        yield advance
