"""What a `Result` offers a notebook: its states as an array, its figures and its summary."""

from array import array
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ..results import folder, stored
from ..results.result import Result
from ..util.errors import InputError, suggestion
from .figures import notebook
from .figures.curves import draw_spread, draw_states
from .text.run import details, headline

Source: TypeAlias = "Path | array[float] | None"
FIGURES = ("states", "spread")


def states_of(result: Result, source: Source) -> Any:
    if isinstance(source, array):
        lanes = [result.setup.dimensions] * bool(result.setup.dimensions)
        return np.array(source).reshape(result.rounds_run + 1, len(result.final), *lanes)
    honest = result.honest
    return np.array([np.array([one[i] for i in honest]) for one in _by_round(result, source)])


def plot(result: Result, source: Source, of: str, axes: Any) -> Any:
    if of not in FIGURES:
        raise InputError(f"there is no figure of {of!r}; {suggestion(str(of), FIGURES)}")
    if of == "spread":
        return notebook.plotted(partial(draw_spread, result=result), axes, result.simulated)
    draw = partial(draw_states, result=result, by_round=_by_round(result, source))
    return notebook.plotted(draw, axes, result.simulated)


def as_html(result: Result) -> str:
    cautions = [("warning", text) for text in (result.error, *result.warnings) if text]
    return notebook.as_html(headline(result), [*details(result), *cautions])


def _by_round(result: Result, source: Source) -> Iterator[Mapping[str, Any]]:
    if isinstance(source, array):
        rows = states_of(result, source)
        return (dict(zip(result.final, row.tolist(), strict=True)) for row in rows)
    if source is None or not (result.setup.keep_states or (source / folder.TRANSCRIPT).exists()):
        raise InputError(
            "this run kept only its last states, in `final`; run it with keep_states = true, "
            'or plot(of="spread")'
        )
    return stored.read_states(source, result)
