"""Rules to compare Algorithm 1 with. docs/rules.md says what each guarantees."""

from collections.abc import Sequence

from .rule import Rule, average, trim, trimmed_mean


def mean(own: float, received: Sequence[float], f: int) -> float:
    """Plain averaging, which one liar can take anywhere."""
    return average([own, *received])


def midpoint(own: float, received: Sequence[float], f: int) -> float:
    """The middle of the range of the values that Algorithm 1 would average."""
    kept = [own, *trim(received, f)]
    return average([min(kept), max(kept)])


def w_msr(own: float, received: Sequence[float], f: int) -> float:
    """Drop up to f of the values above `own` and up to f of those below; average the rest."""
    below = sorted(value for value in received if value < own)
    above = sorted((value for value in received if value > own), reverse=True)
    return average([own, *below[f:], *above[f:], *(value for value in received if value == own)])


def dolev(own: float, received: Sequence[float], f: int) -> float:
    """Trim f from each end of all values, `own` among them; average every f-th of the rest."""
    return average(trim([own, *received], f)[:: max(f, 1)])


RULES: dict[str, Rule] = {
    "trimmed-mean": trimmed_mean,
    "mean": mean,
    "midpoint": midpoint,
    "w-msr": w_msr,
    "dolev": dolev,
}
NEED_2F_VALUES = (trimmed_mean, midpoint, dolev)
