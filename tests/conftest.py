"""What every test shares: the check on products of indices, and a safe end to the run."""

import os
import sys

import index_products
import pytest

EXIT_STATUS = pytest.StashKey[int]()

sys.meta_path.insert(0, index_products.Finder)


@pytest.fixture(autouse=True)
def no_index_can_wrap():
    yield
    places = sorted(index_products.found)
    index_products.found.clear()
    assert not places, f"These products can wrap round on Windows. Use pair_keys() or wide() of arrays.py: {places}"


@pytest.hookimpl(trylast=True)
def pytest_sessionfinish(session):
    session.config.stash[EXIT_STATUS] = int(session.exitstatus)


@pytest.hookimpl(trylast=True)
def pytest_unconfigure(config):
    """Exit before Python shuts down, because bpy can crash there and hide the real exit status."""
    if "bpy" in sys.modules and EXIT_STATUS in config.stash:
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(config.stash[EXIT_STATUS])
