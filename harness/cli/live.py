"""Shows a spinner or a progress bar on standard error while a command works.

A command puts its slow part inside `with live(...)`, or inside `with progress_bar(...)` if it does
many runs, as `iabc sweep` does. Both displays appear only on a terminal, and vanish when the block
ends. The library Rich draws them. It is slow to load, so it is imported only if there is a
terminal.
"""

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
    """Show a spinner, the text from `describe()` and the time taken, while the block runs.

    `below` is given the terminal's width, and returns what to show under that line. Another thread
    calls `describe` and `below`, several times a second.
    """
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console, Group
    from rich.live import Live
    from rich.spinner import Spinner
    from rich.text import Text

    started_s = time.monotonic()
    spinner = Spinner("dots")
    console = Console(stderr=True)

    def render() -> "RenderableType":
        spinner.update(text=Text(f"{describe()}   {time.monotonic() - started_s:.1f} s"))
        return Group(spinner, below(console.width)) if below else spinner

    with _showing(Live(console=console, get_renderable=render, transient=True)):
        yield


@contextmanager
def progress_bar(done: int, total: int) -> Generator[Callable[[int], None]]:
    """Show how many of `total` runs have ended. `done` is that number at the start.

    The block gets a function. It calls that function with the number of runs that have just ended.
    """
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    bar = Progress(*columns, console=Console(stderr=True), transient=True)
    task = bar.add_task("runs", completed=done, total=total)
    with _showing(bar.live):
        yield lambda count: bar.advance(task, count)


@contextmanager
def _showing(display: "Live") -> Generator[None]:
    """Act like `with display`, but show the cursor again even if Ctrl-C comes while it starts."""
    try:
        display.start(refresh=True)
        yield
    finally:
        try:
            display.stop()
        finally:
            display.console.show_cursor()
