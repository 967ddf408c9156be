"""How results show themselves in a notebook, and go into a user's own figures."""

import html
import io
from collections.abc import Callable, Iterable
from functools import partial

from ...util.errors import InputError
from ...util.names import printable
from .style import GREY, Axes, Figure, blank_axes, drawing


def as_html(headline: str, facts: Iterable[tuple[str, str]]) -> str:
    """The classes keep MathJax from taking a name such as $x$ for a formula."""
    cell = 'style="text-align: left; vertical-align: top; white-space: pre-wrap"'
    rows = (f"<tr><th {cell}>{escaped(k)}</th><td {cell}>{escaped(v)}</td></tr>" for k, v in facts)
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{escaped(headline)}</strong></p>'
        f"<table>{''.join(rows)}</table></div>"
    )


def escaped(text: str) -> str:
    return html.escape(printable(text))


def plotted(draw: Callable[[Axes], object], axes: Axes | None, simulated: bool = False) -> Figure:
    """Draws on the user's `axes`, or on a new figure that a notebook shows without pyplot."""
    if axes is not None and not hasattr(axes, "set_title"):
        raise InputError(f"ax must be one Matplotlib Axes, not {type(axes).__name__}")
    with drawing(own_style=axes is None):
        used: Axes = blank_axes() if axes is None else axes
        if axes is None:
            used.figure._repr_png_ = partial(_png, used.figure)
        draw(used)
        if simulated:
            used.set_title("simulated", loc="right", color=GREY, size=8.5, style="italic")
    return used.figure.figure


def _png(figure: Figure) -> bytes:
    figure.savefig(picture := io.BytesIO(), format="png", dpi=110)
    return picture.getvalue()
