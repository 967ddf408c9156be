"""What a terminal shows while a command works. Anywhere else, nothing is shown."""

import sys
import time
from collections.abc import Callable, Generator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import RenderableType
    from rich.live import Live


@contextmanager
def live(
    describe: Callable[[], str], below: "Callable[[int], RenderableType] | None" = None
) -> Generator[None]:
    """Keep showing `describe()` and the time taken, above what `below(width)` draws.

    Both are called from another thread.
    """
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console, Group
    from rich.live import Live
    from rich.spinner import Spinner
    from rich.text import Text

    began, spinner, console = time.monotonic(), Spinner("dots"), Console(stderr=True)

    def render() -> "RenderableType":
        spinner.update(text=Text(f"{describe()}   {time.monotonic() - began:.1f} s"))
        return Group(spinner, below(console.width)) if below else spinner

    with _shown(Live(console=console, get_renderable=render, transient=True)):
        yield


@contextmanager
def progress_bar(done: int, total: int) -> Generator[Callable[[int], None]]:
    """Gives the function that counts so many more."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    bar = Progress(*columns, console=Console(stderr=True), transient=True)
    task = bar.add_task("runs", completed=done, total=total)
    with _shown(bar.live):
        yield lambda more: bar.advance(task, more)


@contextmanager
def _shown(display: "Live") -> Generator[None]:
    """Unlike `with display`, this gives the cursor back if Ctrl-C comes during the first frame."""
    try:
        display.start(refresh=True)
        yield
    finally:
        try:
            display.stop()
        finally:
            display.console.show_cursor()
