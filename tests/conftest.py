import gc
import multiprocessing
import signal

# A shell that starts the tests in the background ignores Ctrl-C, and some tests wait for it.
signal.signal(signal.SIGINT, signal.default_int_handler)

# Whichever test starts the fork server, its children need not import these again. Our own
# packages stay out, so that a child still has to find and register them.
if "forkserver" in multiprocessing.get_all_start_methods():
    multiprocessing.set_forkserver_preload(
        ["numba", "stable_baselines3", "tianshou.algorithm", "torch._dynamo"]
    )


def pytest_collection_finish():
    # Else each full garbage collection walks torch and every other library imported by now.
    gc.freeze()
