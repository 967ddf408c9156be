"""A small slice of the differential test. `make differential` runs all of it."""

import pytest

from differential.cases import quick_cases
from differential.compare import find_failures, first_difference
from support.hosts import unavailable
from support.releases import ReleaseUnavailable


def test_the_working_tree_behaves_as_the_second_release_did():
    try:
        failures = find_failures(quick_cases())
    except ReleaseUnavailable as error:
        unavailable(str(error))
    if failures:
        pytest.fail("\n".join(failures.values()), pytrace=False)


@pytest.mark.parametrize(
    ("old", "new", "place"),
    [
        ({"states": [1.0, 0.0]}, {"states": [1.0, -0.0]}, "record['states'][1]"),
        ({"states": [1.0]}, {"states": [1]}, "record['states'][0]"),
        ({"states": [1.0]}, {"states": [1.0, 1.0]}, "the length of record['states']"),
        ({"a": 1, "b": 1}, {"b": 1, "a": 1}, "the keys of record"),
    ],
)
def test_the_smallest_difference_is_found(old, new, place):
    assert first_difference(old, old) is None
    assert f"at {place}:" in first_difference(old, new)
