"""Draws how a run converged: the honest states, and their spread, round by round.

The HTML report and `Result.plot` both use these figures. Each `draw_` function draws on the axes
that it is given, and returns a caption. The *spread* is the paper's U[t] − μ[t]: the distance
between the highest and the lowest honest state. The *honest range* runs between those two states.
Theorems and lemmas are those of the paper.

A `Result` is the record of a finished run. It has the run's settings (`setup`), the spread in each
round, and the last states (`final`). `setup.dimensions` is the length of a vector state, or 0 if
the states are plain numbers.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ....node.state import State, Vector, bounding_box, coordinates, widest_coordinate
from ...model.theorem3 import Theorem3Bound
from ...results.result import Result
from .style import (
    BLUE,
    GREY,
    INK,
    MAX_POINTS,
    PALE,
    RED,
    SKY,
    Axes,
    legend,
    log_y_between,
    sampled,
    set_up_axes,
)

MAX_NODES_SHOWN = 30
EARLY_ROUNDS = MAX_POINTS // 4
"""This many rounds at the start are all shown, because the states move most in them."""
MAX_ROUNDS_ON_A_LINEAR_AXIS = 2000
"""With more rounds, the axis becomes logarithmic, so that the early rounds can still be seen."""
# With this many points or more, the dots on a line would overlap, so they are left out.
TOO_MANY_STATE_DOTS = 30
TOO_MANY_SPREAD_DOTS = 60
MAX_ASPECT_RATIO = 10
"""Two coordinates share one scale, unless one's range is this many times the other's or more."""
MAX_EXPONENT = 700
"""`math.exp` overflows a little above this."""


@dataclass(frozen=True)
class _StateSample:
    """The states of those rounds and nodes that a figure has room for.

    `_sample_states` makes it for `draw_states`. A state that is a plain number is held as a vector
    of length 1.
    """

    rounds: list[int]
    """The numbers of the rounds that are shown."""
    paths: list[list[Vector]]
    """For each node that is shown, its state in each of `rounds`."""
    lows: list[Vector]
    highs: list[Vector]
    """`lows` and `highs` are the ends of the range of all honest nodes, in each of `rounds`."""
    coordinate: int
    """The coordinate in which the inputs are furthest apart."""


def draw_states(axes: Axes, result: Result, by_round: Iterable[Mapping[str, State]]) -> str:
    """Draw the honest states, which `by_round` gives from round 0, and return a caption.

    Vectors of two coordinates are drawn as paths in the plane. For longer vectors, only one
    coordinate is drawn.
    """
    sample = _sample_states(by_round, result.rounds_run + 1)
    caption = "The state of each honest node."
    if len(sample.paths) < len(result.final):
        caption = f"The states of {len(sample.paths)} of the {len(result.final):,} honest nodes."
    dimensions = result.setup.dimensions
    if result.valid is None:
        caption += " Validity was not checked."
    elif dimensions:
        caption += " Validity means staying in their box, which is weaker than their convex hull."
    else:
        caption += " Validity means that the range never grows."

    if dimensions == 2:
        _draw_in_the_plane(axes, sample)
    else:
        _draw_against_rounds(axes, sample, result)
    if dimensions > 2:
        caption += f" This is the coordinate that began widest, of {dimensions:,}."
    return caption


def _sample_states(by_round: Iterable[Mapping[str, State]], round_count: int) -> _StateSample:
    shown_rounds = {*range(min(round_count, EARLY_ROUNDS)), *sampled(round_count, MAX_POINTS)}
    paths: dict[str, list[Vector]] = {}
    lows: list[Vector] = []
    highs: list[Vector] = []
    coordinate = 0
    for round, states in enumerate(by_round):
        if round == 0:
            coordinate = widest_coordinate(states.values())
            paths = {node: [] for node in _sample_nodes(states, coordinate)}
        if round in shown_rounds:
            low, high = bounding_box(states.values())
            lows.append(coordinates(low))
            highs.append(coordinates(high))
            for node, path in paths.items():
                path.append(coordinates(states[node]))
    return _StateSample(sorted(shown_rounds), list(paths.values()), lows, highs, coordinate)


def _sample_nodes(inputs: Mapping[str, State], coordinate: int) -> list[str]:
    """Choose the nodes to show, evenly from the one with the lowest input to the highest."""
    ranked = sorted(inputs, key=lambda node: (coordinates(inputs[node])[coordinate], node))
    return [ranked[index] for index in sampled(len(ranked), MAX_NODES_SHOWN)]


def _draw_in_the_plane(axes: Axes, sample: _StateSample) -> None:
    set_up_axes(axes, "coordinate 0", "coordinate 1", height=5.2, whole_x=False)
    # Below, `zip(*points)` turns a list of points into their x values and their y values.
    (left, bottom), (right, top) = sample.lows[0], sample.highs[0]
    corners_x, corners_y = (left, right, right, left), (bottom, bottom, top, top)
    axes.fill(corners_x, corners_y, color=PALE, label="box of the honest inputs")
    for index, path in enumerate(sample.paths):
        legend_entry = "an honest node" if index == 0 else None
        axes.plot(
            *zip(*path, strict=True), color=BLUE, lw=0.9, marker=".", ms=3, label=legend_entry
        )
    inputs = [path[0] for path in sample.paths]
    last_states = [path[-1] for path in sample.paths]
    axes.plot(*zip(*inputs, strict=True), "o", color=BLUE, mfc="white", label="its input")
    axes.plot(*zip(*last_states, strict=True), "*", color=INK, ms=9, label="its last state")
    width, height = right - left, top - bottom
    if width / MAX_ASPECT_RATIO < height < width * MAX_ASPECT_RATIO:
        axes.set_aspect("equal", adjustable="datalim")
    legend(axes, columns=4)


def _draw_against_rounds(axes: Axes, sample: _StateSample, result: Result) -> None:
    coordinate, round_count = sample.coordinate, result.rounds_run + 1
    set_up_axes(axes, "round", f"coordinate {coordinate}" if result.setup.dimensions else "state")
    lows = [low[coordinate] for low in sample.lows]
    highs = [high[coordinate] for high in sample.highs]
    axes.axhspan(lows[0], highs[0], color=PALE, label="range of the honest inputs")
    axes.fill_between(sample.rounds, lows, highs, color=SKY, alpha=0.35, lw=0, label="honest range")

    marker = "." if round_count < TOO_MANY_STATE_DOTS else ""
    for index, path in enumerate(sample.paths):
        values = [state[coordinate] for state in path]
        legend_entry = "an honest node" if index == 0 else None
        axes.plot(sample.rounds, values, color=BLUE, lw=0.9, marker=marker, label=legend_entry)
    violation = result.violation
    if violation and violation.coordinate in (None, coordinate):
        axes.plot(violation.round, violation.value, "X", color=RED, ms=9, label="first violation")

    axes.use_sticky_edges = False  # This leaves a margin around the shaded ranges.
    if round_count > MAX_ROUNDS_ON_A_LINEAR_AXIS:
        axes.set_xscale("symlog", linthresh=10)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.set(xlim=(0, round_count), xlabel="round (log scale from 10)")
    legend(axes, columns=4)


def draw_spread(axes: Axes, result: Result) -> str:
    """Draw the spread on a log scale, beside ε and Theorem 3's bound, and return a caption."""
    spread, epsilon = result.spread, result.setup.epsilon
    set_up_axes(axes, "round", "spread, U[t] − μ[t]")
    rounds = [round for round in sampled(len(spread), MAX_POINTS) if spread[round] > 0]
    if not rounds:
        axes.plot(spread, color=BLUE, marker=".")
        return "The honest states were equal from the start."

    heights = [spread[round] for round in rounds]
    marker = "." if len(rounds) < TOO_MANY_SPREAD_DOTS else ""
    axes.plot(rounds, heights, color=BLUE, marker=marker, label="measured")
    if contraction := mean_contraction(result):
        factor, last_round = contraction
        ends = [0, last_round], [spread[0], spread[last_round]]
        legend_entry = f"× {factor:.4g} a round (geometric mean)"
        axes.plot(*ends, color=INK, ls="--", lw=0.9, label=legend_entry)
    lowest, highest = min(heights), max(heights)
    if epsilon > 0:
        axes.axhline(epsilon, color=GREY, ls=":", label=f"ε = {epsilon:g}")
        lowest, highest = min(lowest, epsilon), max(highest, epsilon)
    if result.bound:
        _draw_bound(axes, result.bound, spread[0], rounds)
    log_y_between(axes, lowest, highest)
    legend(axes, columns=4)
    return _spread_caption(result)


def mean_contraction(result: Result) -> tuple[float, int] | None:
    """Return the mean factor by which a round shrank the spread, and the last round counted.

    The mean covers the rounds up to agreement in which the spread is above 0. If there is no such
    round, this returns None.
    """
    spread = result.spread
    last_round = result.rounds_to_agreement or result.rounds_run
    while last_round > 0 and spread[last_round] == 0:
        last_round -= 1
    if last_round == 0 or spread[0] == 0:
        return None
    # This works in logarithms, because the quotient of two spreads may not fit into a float.
    log_factor = (math.log(spread[last_round]) - math.log(spread[0])) / last_round
    return math.exp(min(MAX_EXPONENT, log_factor)), last_round


def _draw_bound(axes: Axes, bound: Theorem3Bound, first_spread: float, rounds: list[int]) -> None:
    """Draw the steps of the paper's Lemma 5: every l rounds multiply the spread by 1 − α^l/2."""
    factor = 1 - bound.alpha**bound.l / 2
    allowed = [first_spread * factor ** (round // max(1, bound.l)) for round in rounds]
    axes.step(rounds, allowed, where="post", color=RED, ls="-.", label="Theorem 3's bound")


def _spread_caption(result: Result) -> str:
    caption = "The distance between the highest and the lowest honest state."
    if result.bound:
        caption += f" Theorem 3 promises ε only after {result.bound} rounds."
    else:
        caption += " Theorem 3 gives no bound for this run."
    if 0 in result.spread:
        round = result.spread.index(0)
        caption += f" It is exactly 0 in round {round:,}, which a log scale cannot show."
    if result.setup.dimensions > 1:
        caption += " It is that of the widest coordinate."
    if result.setup.allows_stale:
        caption += f" Both are taken over the last {result.setup.max_delay + 1} rounds."
    return caption
