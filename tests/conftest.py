"""What holds for every test, and how `pytest -n` shares the tests among its workers."""

import gc
import os
import signal

import joblib
import pytest

THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def pytest_configure(config):
    # A shell starts a background job with Ctrl-C ignored, but some tests interrupt raplib.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if config.getoption("numprocesses"):  # the workers inherit these, and fill the cores already
        for name in THREADS:
            os.environ.setdefault(name, "1")
        # Two processes show that a study runs in parallel, and each takes seconds to start.
        os.environ.setdefault("LOKY_MAX_CPU_COUNT", "2")


def pytest_xdist_auto_num_workers():
    """Unlike xdist, joblib knows a container's share of the cores."""
    return joblib.cpu_count()


@pytest.hookimpl(tryfirst=True)  # before xdist reads the groups
def pytest_collection_modifyitems(config, items):
    for item in items:
        # raplib recovers from a false bound, which would hide one from every test.
        item.add_marker(
            pytest.mark.filterwarnings("error::raplib.solvers.proof.driver.FalseBoundWarning")
        )
        # A file stays on one worker, so that its fixtures are built once.
        if not item.get_closest_marker("independent"):
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
    if hasattr(config, "workerinput"):
        items.sort(key=lambda item: item.get_closest_marker("slow") is None)


def pytest_collection_finish():
    """Spare each garbage collection the walk through every library and test that is now loaded."""
    gc.freeze()
    gc.set_threshold(50_000)
