import os

# Tests run side by side, as jobs do.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
# No test may ask the real GWOSC. Those that need one start their own.
os.environ["GWOSC_SERVER_URL"] = "unset:"


def pytest_collection_modifyitems(items):
    """The workflows take minutes each. If they came last, one worker would wait for the other."""
    items.sort(key=lambda item: item.path.parent.name != "workflow")
