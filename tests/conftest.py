import pytest


def pytest_collection_modifyitems(items):
    """raplib recovers from a false bound, which would hide one from every test."""
    for item in items:
        item.add_marker(pytest.mark.filterwarnings("error::raplib.solvers.exact.FalseBoundWarning"))
