"""The figures of a run's states and of its spread."""

import math
from collections.abc import Iterable, Mapping

from ..figures.style import (
    BLUE,
    GREY,
    INK,
    MAX_POINTS,
    PALE,
    RED,
    SKY,
    Axes,
    legend,
    log_y,
    sampled,
    set_up,
)
from .result import Result

MAX_LINES = 30
LOG_ROUNDS_FROM = 2000


def draw_states(axes: Axes, result: Result, by_round: Iterable[Mapping[str, float]]) -> str:
    """Returns a caption."""
    # All of the early rounds, where most happens, and a sample of the rest.
    total = result.rounds_run + 1
    rounds = sorted({*range(min(total, MAX_POINTS // 4)), *sampled(total, MAX_POINTS)})
    wanted, lines, bounds = set(rounds), dict[str, list[float]](), list[tuple[float, float]]()
    for round, states in enumerate(by_round):
        if round == 0:
            ranked = sorted(states, key=states.__getitem__)
            lines = {ranked[place]: list[float]() for place in sampled(len(ranked), MAX_LINES)}
        if round in wanted:
            bounds.append((min(states.values()), max(states.values())))
            for node, line in lines.items():
                line.append(states[node])

    set_up(axes, "round", "state")
    axes.axhspan(*bounds[0], color=PALE, label="range of the honest inputs")
    lows, highs = zip(*bounds, strict=True)
    axes.fill_between(rounds, lows, highs, color=SKY, alpha=0.35, lw=0, label="honest range")
    for place, line in enumerate(lines.values()):
        name = None if place else "an honest node"
        axes.plot(rounds, line, color=BLUE, lw=0.9, marker="." if total < 30 else "", label=name)
    if violation := result.violation:
        axes.plot(violation.round, violation.value, "X", color=RED, ms=9, label="first violation")
    axes.use_sticky_edges = False
    if total > LOG_ROUNDS_FROM:
        axes.set_xscale("symlog", linthresh=10)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.set(xlim=(0, total), xlabel="round (log scale from 10)")
    legend(axes, 4)
    caption = "The state of each honest node."
    if len(lines) < len(result.final):
        caption = f"The states of {len(lines)} of the {len(result.final):,} honest nodes."
    return f"{caption} Validity means that the range never grows."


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
    if result.setup.allows_stale:
        caption += f" Both are taken over the last {result.setup.max_delay + 1} rounds."
    shown = [spread[t] for t in rounds] + [epsilon] * (epsilon > 0)
    axes.set_ylim(max(min(shown) / 3, 1e-307), max(min(3 * max(shown), 1e301), 1e-306))
    log_y(axes)
    legend(axes, 4)
    return caption
