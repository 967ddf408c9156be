"""The look of every figure. No two things differ by colour alone."""

import warnings
from collections.abc import Generator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from ...util.names import printable

Figure = Any
Axes = Any
"""matplotlib's own annotations are too partial for a strict type check."""

# From the palette of Okabe and Ito, which colour-blind readers can tell apart.
BLUE, RED, GREEN, ORANGE, PINK, SKY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
)
INK, GREY, PALE = "#1a1a1a", "#777777", "#ececec"
SERIES = [
    {"color": color, "marker": marker, "linestyle": line}
    for color, marker, line in (
        (BLUE, "o", "-"),
        (RED, "s", "--"),
        (GREEN, "^", "-."),
        (INK, "D", ":"),
        (PINK, "v", (0, (6, 2))),
        (ORANGE, "P", (0, (3, 1, 1, 1, 1, 1))),
    )
]
WIDTH_INCHES = 7.5
MAX_POINTS = 1000
"""On one line. A page has no more dots than that across."""
MAX_LABEL = 28

_OURS = "_iabc"
"""The label of axes that have a figure to themselves."""
_SETTINGS = {
    "text.parse_math": False,  # A name such as $x^$ stays text.
    "svg.fonttype": "none",
    "svg.hashsalt": "iabc",
    "pdf.fonttype": 42,
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
}


@contextmanager
def drawing(own_style: bool = True) -> Generator[None]:
    """Around all drawing. With `own_style`, a user's matplotlib settings do not apply."""
    settings = ["default", _SETTINGS] if own_style else {"text.parse_math": False}
    with (
        import_module("matplotlib.style").context(settings),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The browser has more fonts.
        yield


def blank_axes() -> Axes:
    figure = import_module("matplotlib.figure").Figure((WIDTH_INCHES, 3.4), layout="constrained")
    return figure.add_subplot(label=_OURS)


def new_axes(x: str, y: str, height: float = 3.4, whole_x: bool = True) -> Axes:
    return set_up(blank_axes(), x, y, height, whole_x)


def set_up(axes: Axes, x: str, y: str, height: float = 3.4, whole_x: bool = True) -> Axes:
    """A user's own figure keeps its size."""
    axes.set(xlabel=x, ylabel=y)
    if axes.get_label() == _OURS:
        axes.figure.set_figheight(height)
    if whole_x:
        axes.locator_params(axis="x", integer=True)
    return axes


def log_y(axes: Axes) -> None:
    """matplotlib's own labels for a log scale are formulas, which are turned off."""
    ticker = import_module("matplotlib.ticker")
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    if high / 1000 < low:
        axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axes.yaxis.set_minor_formatter(ticker.NullFormatter())


def legend(axes: Axes, columns: int = 3) -> None:
    if axes.get_label() == _OURS:
        axes.figure.legend(loc="outside lower center", ncols=columns)
    else:
        axes.legend(fontsize="small")


def label(text: str, most: int = MAX_LABEL) -> str:
    text = printable(text)
    return text if len(text) <= most else f"{text[: most - 1]}…"


def sampled(count: int, most: int) -> list[int]:
    """At most so many places, evenly spread, with the first and the last."""
    return sorted({i * (count - 1) // (most - 1) for i in range(most)}) if count else []
