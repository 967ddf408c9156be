"""Recognises what people write in the place of a weight, in matrices and in edge lists.

A *weight* is the number that a file gives for a pair of nodes, such as a distance. A *placeholder*
is a number such as -1 or 9999 that stands for "no link". It could also be a real weight, so such
links are never dropped silently. The readers of matrices and edge lists call
`suspected_placeholder`, and then ask the user or warn.
"""

import re
from collections.abc import Collection

TICKS = frozenset("xX\u00d7✓✔")
"""The crosses and check marks that people put into a spreadsheet where there is a link."""

_TYPICAL_PLACEHOLDER = re.compile(r"9+|10+|128|255|32767|65535")
_MIN_TYPICAL_PLACEHOLDER = 99  # 9 and 10 are ordinary weights.
# The largest weight is suspect if it is at least this many times the second largest, ignoring
# signs. The lower ratio applies if it is also a typical placeholder, such as 999.
_OUTLIER_RATIO = 1000
_OUTLIER_RATIO_IF_TYPICAL = 2


def suspected_placeholder(weights: Collection[float], every_pair_has_weight: bool) -> float | None:
    """Return the weight that looks like a placeholder, if one does.

    `weights` must be distinct, finite and other than 0. A file that gives every pair of nodes a
    weight needs some way to say "no link", so less evidence is enough there.
    """
    if len(weights) < 2:
        return None
    lowest, second_lowest, *_ = sorted(weights)
    is_lone_negative_integer = lowest < 0 < second_lowest and lowest.is_integer()
    if is_lone_negative_integer:
        is_signed_graph = set(weights) == {-1, 1}  # Its links are marked as friendly or hostile.
        if every_pair_has_weight or (lowest == -1 and not is_signed_graph) or _is_typical(lowest):
            return lowest
    if not every_pair_has_weight:
        return None
    *_, second_largest, largest = sorted(weights, key=abs)
    ratio = abs(largest / second_largest)
    if ratio >= _OUTLIER_RATIO:
        return largest
    if _is_typical(largest) and (ratio >= _OUTLIER_RATIO_IF_TYPICAL or largest < 0):
        return largest
    return None


def _is_typical(weight: float) -> bool:
    """Detect all nines, a power of ten, or the limit of an integer type, with either sign."""
    digits = f"{abs(weight):.1f}".removesuffix(".0")
    return abs(weight) >= _MIN_TYPICAL_PLACEHOLDER and bool(_TYPICAL_PLACEHOLDER.fullmatch(digits))
