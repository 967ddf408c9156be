"""The update of Algorithm 1, against exact arithmetic."""

import math

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from iabc.node import trimmed_mean
from iabc.node.state import is_valid
from support import exact

values = st.floats(-1e300, 1e300) | st.sampled_from([0.1, 1e300, -1e300, 5e-324, -5e-324, -0.0])


def test_the_own_value_is_never_trimmed():
    assert trimmed_mean(100.0, [1.0, 2.0, 3.0], 1) == 51.0


def test_with_exactly_2f_values_the_state_stays():
    assert trimmed_mean(7.0, [1.0, 2.0], 1) == 7.0


def test_fewer_than_2f_values_are_refused():
    with pytest.raises(ValueError, match="f = 2"):
        trimmed_mean(0.0, [1.0, 2.0, 3.0], 2)


@given(values, st.lists(values, min_size=6, max_size=20), st.integers(0, 3))
def test_matches_exact_arithmetic(own, received, f):
    assert exact.close(trimmed_mean(own, received, f), exact.update(own, received, f))


@given(values, st.lists(values, min_size=3, max_size=12), st.lists(values, max_size=3))
@example(0.1, [0.1, 0.1], [])
@example(0.1, [0.1] * 3, [1e300])
@example(1e300, [1e300] * 12, [-1e300])
@example(5e-324, [5e-324] * 3, [0.0])
def test_validity_is_exact(own, honest, lies):
    new = trimmed_mean(own, honest + lies, len(lies))
    assert min(own, *honest) <= new <= max(own, *honest)


@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf, 1.1e300, 1, True, "1", None])
def test_invalid_values(value):
    assert not is_valid(value)
