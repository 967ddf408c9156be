"""The mutants of `make mutants` still fit the source. Trying them takes too long for this suite."""

import pytest
from long import mutants


@pytest.mark.parametrize("name", mutants.MUTANTS)
def test_a_mutant_changes_exactly_one_place_and_its_tests_exist(name):
    change = file, old, new = mutants.MUTANTS[name]
    source = (mutants.ROOT / file).read_text(encoding="utf-8")
    assert source.count(old) == 1
    compile(source.replace(old, new), file, "exec")
    for test in mutants.tests_for(change):
        path, _, function = test.partition("::")
        assert (mutants.ROOT / "tests" / path).exists()
        if function:
            assert f"def {function}(" in (mutants.ROOT / "tests" / path).read_text(encoding="utf-8")
