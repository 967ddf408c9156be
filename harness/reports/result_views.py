"""Shows a run's `Result` in a notebook. `Result.plot` and `Result._repr_html_` call this.

There are two figures. "states" shows each honest node's state, round by round. "spread" shows the
distance between the highest and the lowest honest state.

A `Result` holds a finished run's settings, its outcome, and the spread of each round.
"""

from functools import partial

from ..results.history import states_by_round
from ..results.result import Result, StatesSource
from ..util.errors import InputError, suggestion
from .figures import notebook
from .figures.curves import draw_spread, draw_states
from .figures.style import Axes, Figure
from .text.run import details, headline

FIGURE_NAMES = ("states", "spread")


def plot(result: Result, source: StatesSource, figure_name: str, axes: Axes | None) -> Figure:
    """Draw the named figure on `axes`, or on new ones, and return it. Raises InputError.

    `source` says where the states of all rounds are, because the result has only the last states.
    It is the run's folder, an array in memory, or None if the states were not kept. `axes` is a
    Matplotlib object.
    """
    if figure_name not in FIGURE_NAMES:
        hint = suggestion(str(figure_name), FIGURE_NAMES)
        raise InputError(f"there is no figure of {figure_name!r}; {hint}")
    if figure_name == "spread":
        draw = partial(draw_spread, result=result)
    else:
        draw = partial(draw_states, result=result, by_round=states_by_round(result, source))
    return notebook.plotted(draw, axes, result.simulated)


def summary_html(result: Result) -> str:
    """Return the summary that `iabc run` prints, with the error and the warnings, as HTML."""
    warnings = [("warning", text) for text in (result.error, *result.warnings) if text]
    return notebook.as_html(headline(result), [*details(result), *warnings])
