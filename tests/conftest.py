"""Settings and fixtures for all tests."""

import gc

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, print_blob=True)
settings.load_profile("seeded")

# By default the garbage collector runs after each 700 new objects, which takes a twentieth of the
# tests' time.
gc.set_threshold(20_000)


def pytest_collection_finish():
    """Spare the garbage collector from going through all the imported libraries again and again."""
    gc.freeze()


@pytest.fixture(autouse=True)
def _own_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
