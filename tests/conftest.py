import gc


def pytest_collection_finish():
    # Else each full garbage collection walks torch and every other library imported by now.
    gc.freeze()
