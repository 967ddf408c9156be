"""What holds for each built-in rule."""

from hypothesis import given
from hypothesis import strategies as st

from iabc.node.algorithm.rules import RULES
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
