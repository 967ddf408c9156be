"""Settings and fixtures for all tests."""

import gc
from functools import lru_cache

import nacl.bindings
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, print_blob=True)
settings.load_profile("seeded")

# All receivers of a value verify the same bytes, and that is half the work of a run in one process.
# libsodium's answer depends on the bytes and the key alone, so it is remembered. A failure is not.
nacl.bindings.crypto_sign_open = lru_cache(maxsize=256)(nacl.bindings.crypto_sign_open)


def pytest_collection_finish():
    """Spare the garbage collector from going through all the imported libraries again and again."""
    gc.freeze()


@pytest.fixture(autouse=True)
def _own_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
