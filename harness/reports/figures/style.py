"""The look that all figures share, and helpers for their axes.

The modules in `figures/` and `html/` use this file. Such a module first gets axes from `new_axes`,
or prepares given axes with `set_up_axes`. It then draws, and finally calls `legend`.

No two things in a figure differ by colour alone. Matplotlib is slow to load, so it is imported only
when something is drawn. All drawing must happen inside `with drawing():`.

A figure is drawn either on *our own* axes, which `blank_axes` makes and which have a figure to
themselves, or on axes that a user has passed in. A user's figure keeps its size and its layout.
"""

import warnings
from collections.abc import Generator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from ...util.names import printable

# Matplotlib's own annotations are too incomplete for a strict type check.
Figure = Any
Axes = Any

# These are from the palette of Okabe and Ito, which colour-blind readers can tell apart.
BLUE = "#0072B2"
RED = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
PINK = "#CC79A7"
SKY = "#56B4E9"

INK = "#1a1a1a"
GREY = "#777777"
PALE = "#ececec"

SERIES: list[dict[str, Any]] = [
    {"color": BLUE, "marker": "o", "linestyle": "-"},
    {"color": RED, "marker": "s", "linestyle": "--"},
    {"color": GREEN, "marker": "^", "linestyle": "-."},
    {"color": INK, "marker": "D", "linestyle": ":"},
    {"color": PINK, "marker": "v", "linestyle": (0, (6, 2))},
    {"color": ORANGE, "marker": "P", "linestyle": (0, (3, 1, 1, 1, 1, 1))},
]
"""The styles for the lines of a figure that compares several series."""
SIMULATED_MARK: dict[str, Any] = {"color": GREY, "size": 8.5, "style": "italic"}
"""The style of the word "simulated", which stands above every figure of a simulated run."""

WIDTH_INCHES = 7.5
HEIGHT_INCHES = 3.4
MAX_POINTS = 1000
"""A line has at most this many points, because a page is only about that many pixels wide."""
MAX_LABEL_CHARACTERS = 28
MIN_RATIO_FOR_DECADES = 1000
"""A log axis that spans a smaller ratio has few powers of ten, so it gets ticks between them."""

_OWN_AXES_LABEL = "_iabc"
"""The label by which our own axes are recognised."""
_NO_FORMULAS = {"text.parse_math": False}  # A name such as $x^$ stays text.
_OWN_SETTINGS = {
    **_NO_FORMULAS,
    "svg.fonttype": "none",  # Text stays text, and is not turned into outlines.
    "svg.hashsalt": "iabc",  # The ids in an SVG file are then reproducible.
    "pdf.fonttype": 42,  # This means TrueType.
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
}


@contextmanager
def drawing(own_style: bool = True) -> Generator[None]:
    """Apply our Matplotlib settings inside the block.

    With `own_style`, they replace all of the user's settings. Without it, the only change is that
    text between dollar signs is not shown as a formula.
    """
    settings = ["default", _OWN_SETTINGS] if own_style else _NO_FORMULAS
    with import_module("matplotlib.style").context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # A browser may have the glyph.
        yield


def blank_axes() -> Axes:
    """Return the only axes of a new figure."""
    size = WIDTH_INCHES, HEIGHT_INCHES
    figure = import_module("matplotlib.figure").Figure(size, layout="constrained")
    return figure.add_subplot(label=_OWN_AXES_LABEL)


def new_axes(
    x_title: str, y_title: str, height: float = HEIGHT_INCHES, whole_x: bool = True
) -> Axes:
    """Return the only axes of a new figure, after `set_up_axes`."""
    axes = blank_axes()
    set_up_axes(axes, x_title, y_title, height, whole_x)
    return axes


def set_up_axes(
    axes: Axes, x_title: str, y_title: str, height: float = HEIGHT_INCHES, whole_x: bool = True
) -> None:
    """Set the titles, and the height in inches. With `whole_x`, x has ticks at whole numbers."""
    axes.set(xlabel=x_title, ylabel=y_title)
    if _is_our_own(axes):
        axes.figure.set_figheight(height)
    if whole_x:
        axes.locator_params(axis="x", integer=True)


def log_y(axes: Axes) -> None:
    """Make the y axis logarithmic, with plain numbers as labels.

    Matplotlib's own labels for such an axis are formulas, which `drawing` has turned off.
    """
    ticker = import_module("matplotlib.ticker")
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    if high / MIN_RATIO_FOR_DECADES < low:
        axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axes.yaxis.set_minor_formatter(ticker.NullFormatter())


def log_y_between(axes: Axes, lowest: float, highest: float) -> None:
    """Make the y axis logarithmic, with some room around these positive values."""
    # Matplotlib's arithmetic fails near the smallest and largest floats, so the limits avoid those.
    bottom = max(lowest / 3, 1e-307)
    top = max(min(highest * 3, 1e301), 1e-306)
    axes.set_ylim(bottom, top)
    log_y(axes)


def legend(axes: Axes, columns: int = 3) -> None:
    """Add the legend: below our own axes, or inside a user's."""
    if _is_our_own(axes):
        axes.figure.legend(loc="outside lower center", ncols=columns)
    else:
        axes.legend(fontsize="small")


def label(text: str, max_characters: int = MAX_LABEL_CHARACTERS) -> str:
    """Return a user's text as a label: printable, and cut short if it is too long."""
    text = printable(text)
    if len(text) > max_characters:
        return f"{text[: max_characters - 1]}…"
    return text


def sampled(count: int, limit: int) -> list[int]:
    """Return at most `limit` indices below `count`, evenly spread from the first to the last."""
    if count == 0:
        return []
    return sorted({step * (count - 1) // (limit - 1) for step in range(limit)})


def _is_our_own(axes: Axes) -> bool:
    return axes.get_label() == _OWN_AXES_LABEL
