"""What holds for each built-in rule."""

from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from iabc.node.algorithm.rules import MIN_DIMENSIONS_FOR_ARRAYS, RULES
from support.calls import count_calls
from support.lockstep import NUMBERS
from support.one_node import update

values = st.floats(-1e300, 1e300)


def test_each_rule_on_one_example():
    found = {name: update(name, 1.0, [2.0, 20.0, 3.0, 10.0], 1) for name in RULES}
    assert found == {
        "trimmed-mean": 14 / 3,
        "mean": 7.2,
        "midpoint": 5.5,
        "w-msr": 4.0,
        "dolev": 5.0,
    }


@given(st.lists(values, min_size=3, max_size=6), st.lists(values, min_size=2, max_size=2))
def test_all_but_the_mean_are_exactly_valid_against_f_liars(honest, lies):
    for name in RULES.keys() - {"mean"}:
        assert min(honest) <= update(name, honest[0], honest[1:] + lies, 2) <= max(honest)


@pytest.mark.parametrize("name", RULES)
@pytest.mark.parametrize("kind", NUMBERS)
def test_a_vector_is_updated_as_each_of_its_numbers_would_be(name, kind):
    generator = Random(name + kind)
    # Arrays take over from the second length. At the third, they also add up in another way.
    for length in (MIN_DIMENSIONS_FOR_ARRAYS - 1, MIN_DIMENSIONS_FOR_ARRAYS, 210):
        for f, in_degree in [(0, 0), (0, 1), (1, 0), (1, 1), (1, 2), (1, 5), (2, 3), (3, 11)]:
            own, *received = (
                tuple(NUMBERS[kind](generator) for _ in range(length)) for _ in range(1 + in_degree)
            )
            columns = zip(own, *received, strict=True)
            expected = tuple(update(name, mine, others, f) for mine, *others in columns)
            # Unlike `==`, `repr` tells 0.0 from −0.0, and a float from a NumPy number.
            assert repr(update(name, own, received, f)) == repr(expected), (length, f, in_degree)


@pytest.mark.parametrize("name", RULES)
def test_a_long_vector_costs_no_call_for_each_coordinate(name):
    own, *received = (tuple(at / divisor for at in range(100_000)) for divisor in (3, 7, 11, 13))
    RULES[name].prepare(own)
    assert count_calls(update, name, own, received, 1) < 200
