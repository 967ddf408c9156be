"""The figures of a run's states and of its spread."""

import math
from collections.abc import Iterable, Mapping, Sequence

from ....node.state import State, bounding_box, coordinates, widest_coordinate
from ...results.result import Result
from .style import BLUE, GREY, INK, MAX_POINTS, PALE, RED, SKY, Axes, legend, log_y, sampled, set_up

MAX_LINES = 30
LOG_ROUNDS_FROM = 2000


def draw_states(axes: Axes, result: Result, by_round: Iterable[Mapping[str, State]]) -> str:
    """Returns a caption."""
    # All of the early rounds, where most happens, and a sample of the rest.
    total = result.rounds_run + 1
    rounds = sorted({*range(min(total, MAX_POINTS // 4)), *sampled(total, MAX_POINTS)})
    wanted, paths, boxes = set(rounds), dict[str, list[State]](), list[tuple[State, State]]()
    c = 0
    for round, states in enumerate(by_round):
        if round == 0:
            c = widest_coordinate(states.values())
            ranked = [node for _, node in sorted((coordinates(x)[c], i) for i, x in states.items())]
            paths = {ranked[place]: list[State]() for place in sampled(len(ranked), MAX_LINES)}
        if round in wanted:
            boxes.append(bounding_box(states.values()))
            for node, path in paths.items():
                path.append(states[node])
    caption = "The state of each honest node."
    if len(paths) < len(result.final):
        caption = f"The states of {len(paths)} of the {len(result.final):,} honest nodes."
    dimensions = result.setup.dimensions
    if result.valid is None:
        caption += " Validity was not checked."
    elif dimensions:
        caption += " Validity means staying in their box, which is weaker than their convex hull."
    else:
        caption += " Validity means that the range never grows."
    if dimensions == 2:
        _draw_paths(axes, [*paths.values()], *boxes[0])
        return caption
    lines = [[coordinates(state)[c] for state in path] for path in paths.values()]
    bounds = [(coordinates(low)[c], coordinates(high)[c]) for low, high in boxes]
    set_up(axes, "round", f"coordinate {c}" if dimensions else "state")
    _draw_lines(axes, result, rounds, lines, bounds, c if dimensions else None)
    return caption + f" This is the coordinate that began widest, of {dimensions:,}." * (
        dimensions > 1
    )


def _draw_paths(axes: Axes, paths: Sequence[Sequence[State]], low: State, high: State) -> None:
    set_up(axes, "coordinate 0", "coordinate 1", height=5.2, whole_x=False)
    x, y = (low[0], high[0], high[0], low[0]), (low[1], low[1], high[1], high[1])
    axes.fill(x, y, color=PALE, label="box of the honest inputs")
    for place, path in enumerate(paths):
        name = None if place else "an honest node"
        axes.plot(*zip(*path, strict=True), color=BLUE, lw=0.9, marker=".", ms=3, label=name)
    starts, ends = (zip(*(path[at] for path in paths), strict=True) for at in (0, -1))
    axes.plot(*starts, "o", color=BLUE, mfc="white", label="its input")
    axes.plot(*ends, "*", color=INK, ms=9, label="its last state")
    if 0.1 * (high[0] - low[0]) < high[1] - low[1] < 10 * (high[0] - low[0]):
        axes.set_aspect("equal", adjustable="datalim")
    legend(axes, 4)


def _draw_lines(
    axes: Axes,
    result: Result,
    rounds: list[int],
    lines: list[list[float]],
    bounds: list[tuple[float, float]],
    coordinate: int | None,
) -> None:
    total = result.rounds_run + 1
    axes.axhspan(*bounds[0], color=PALE, label="range of the honest inputs")
    lows, highs = zip(*bounds, strict=True)
    axes.fill_between(rounds, lows, highs, color=SKY, alpha=0.35, lw=0, label="honest range")
    for place, line in enumerate(lines):
        name = None if place else "an honest node"
        axes.plot(rounds, line, color=BLUE, lw=0.9, marker="." if total < 30 else "", label=name)
    if (violation := result.violation) and violation.coordinate == coordinate:
        axes.plot(violation.round, violation.value, "X", color=RED, ms=9, label="first violation")
    axes.use_sticky_edges = False
    if total > LOG_ROUNDS_FROM:
        axes.set_xscale("symlog", linthresh=10)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.set(xlim=(0, total), xlabel="round (log scale from 10)")
    legend(axes, 4)


def contraction(result: Result) -> tuple[float, int] | None:
    """The factor by which the spread shrank in a round, and up to which round that is measured."""
    end = result.rounds_to_agreement or result.rounds_run
    while end and result.spread[end] == 0:
        end -= 1
    if not end or result.spread[0] == 0:
        return None
    # In logarithms, as the quotient of two spreads may be no float.
    return math.exp(
        min(700, (math.log(result.spread[end]) - math.log(result.spread[0])) / end)
    ), end


def draw_spread(axes: Axes, result: Result) -> str:
    """Returns a caption."""
    spread, epsilon, bound = result.spread, result.setup.epsilon, result.bound
    rounds = [t for t in sampled(len(spread), MAX_POINTS) if spread[t] > 0]
    set_up(axes, "round", "spread, U[t] − μ[t]")
    if not rounds:
        axes.plot(spread, color=BLUE, marker=".")
        return "The honest states were equal from the start."
    dots = "." if len(rounds) < 60 else ""
    axes.plot(rounds, [spread[t] for t in rounds], color=BLUE, marker=dots, label="measured")
    caption = "The distance between the highest and the lowest honest state."
    if measured := contraction(result):
        factor, end = measured
        name = f"× {factor:.4g} a round (geometric mean)"
        axes.plot([0, end], [spread[0], spread[end]], color=INK, ls="--", lw=0.9, label=name)
    if epsilon > 0:
        axes.axhline(epsilon, color=GREY, ls=":", label=f"ε = {epsilon:g}")
    if bound:
        kept = 1 - bound.alpha**bound.l / 2
        allowed = [spread[0] * kept ** (t // max(1, bound.l)) for t in rounds]
        axes.step(rounds, allowed, where="post", color=RED, ls="-.", label="Theorem 3's bound")
        caption += f" Theorem 3 promises ε only after {bound} rounds."
    else:
        caption += " Theorem 3 gives no bound for this run."
    if 0 in spread:
        caption += f" It is exactly 0 in round {spread.index(0):,}, which a log scale cannot show."
    caption += " It is that of the widest coordinate." * (result.setup.dimensions > 1)
    if result.setup.allows_stale:
        caption += f" Both are taken over the last {result.setup.max_delay + 1} rounds."
    shown = [spread[t] for t in rounds] + [epsilon] * (epsilon > 0)
    axes.set_ylim(max(min(shown) / 3, 1e-307), max(min(3 * max(shown), 1e301), 1e-306))
    log_y(axes)
    legend(axes, 4)
    return caption
