"""Helps the public results of `run`, `check` and `worst` to show themselves in a notebook.

Their `_repr_html_` methods use `as_html`, and their `plot` methods use `plotted`. The HTML reports
use `escaped` too.
"""

import html
import io
from collections.abc import Callable, Iterable
from functools import partial

from ...util.errors import InputError
from ...util.names import printable
from .style import SIMULATED_MARK, Axes, Figure, blank_axes, drawing

_CELL_STYLE = 'style="text-align: left; vertical-align: top; white-space: pre-wrap"'


def as_html(headline: str, facts: Iterable[tuple[str, str]]) -> str:
    """Return HTML with the headline above a table. Each fact is a label and a text."""
    rows = "".join(
        f"<tr><th {_CELL_STYLE}>{escaped(label)}</th><td {_CELL_STYLE}>{escaped(text)}</td></tr>"
        for label, text in facts
    )
    # The CSS classes keep a notebook's MathJax from showing a name such as $x$ as a formula.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{escaped(headline)}</strong></p>'
        f"<table>{rows}</table></div>"
    )


def escaped(text: str) -> str:
    """Return HTML that shows `text` as it is, with control characters as visible escapes."""
    return html.escape(printable(text))


def plotted(draw: Callable[[Axes], object], axes: Axes | None, simulated: bool = False) -> Figure:
    """Call `draw` on the user's axes, or on new axes if `axes` is None, and return the figure.

    With `simulated`, the figure gets a mark that says that the run was only simulated.
    """
    if axes is not None and not hasattr(axes, "set_title"):
        raise InputError(f"ax must be one Matplotlib Axes, not {type(axes).__name__}")
    with drawing(own_style=axes is None):
        target: Axes = _notebook_axes() if axes is None else axes
        draw(target)
        if simulated:
            target.set_title("simulated", loc="right", **SIMULATED_MARK)
    return target.figure.figure  # The axes may be in a subfigure, and this is the whole figure.


def _notebook_axes() -> Axes:
    """Return the axes of a new figure that a notebook can show without pyplot."""
    axes = blank_axes()
    # A notebook shows any object that has this method.
    axes.figure._repr_png_ = partial(_as_png, axes.figure)
    return axes


def _as_png(figure: Figure) -> bytes:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=110)
    return picture.getvalue()
