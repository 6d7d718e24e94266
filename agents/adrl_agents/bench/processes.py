"""Running jobs on this machine or on a dask cluster.

Either way, the agent runs in a child process, so that a crash ends only its own job. The
standard library's pools do not serve. In `ProcessPoolExecutor`, one crash fails every job, and
Ctrl-C waits for those that are running. A dask worker is a daemon, where `multiprocessing` starts
no child.
"""

import os
import queue
import subprocess
import sys
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import msgspec

from adrl.errors import InputError, require_extra
from adrl_agents.bench.jobs import JobResult
from adrl_agents.bench.worker import Request

# Each job gets one thread. The jobs already fill the cores between them, and the last digits of a
# sum depend on how many threads compute it.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
_CONNECT_SECONDS = 10
_KILLED = -9  # The status of a process that Linux ends to free memory.


class _Child:
    """A worker process. It runs many jobs of one agent, since importing torch takes seconds."""

    def __init__(self, request: Request) -> None:
        self.serves = _agent_of(request)
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-u", "-m", Request.__module__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
            start_new_session=True,
        )

    def run(self, request: Request) -> list[JobResult]:
        """Send the request and wait for its results. If the process dies, they say so."""
        assert self.process.stdin
        assert self.process.stdout
        with suppress(OSError, msgspec.DecodeError):
            self.process.stdin.write(msgspec.json.encode(request) + b"\n")
            self.process.stdin.flush()
            return msgspec.json.decode(self.process.stdout.readline(), type=list[JobResult])
        status = self.process.wait()
        hint = " It may have run out of memory: try fewer --workers." if status == _KILLED else ""
        return request.failed(f"The agent's process died, with status {status}.{hint}")

    def close(self) -> None:
        with suppress(OSError), self.process:
            self.process.kill()


def _agent_of(request: Request) -> tuple[str, str]:
    return request.jobs[0].agent, request.jobs[0].revision


_children: dict[int, _Child] = {}
"""Each thread's child. This is global because a dask worker keeps nothing else between tasks."""


def run_in_child(request: Request) -> list[JobResult]:
    """Run a job in this thread's child, replacing a child that died or serves another agent."""
    thread = threading.get_ident()
    child = _children.get(thread)
    wanted = _agent_of(request)
    if child is None or child.serves != wanted or child.process.poll() is not None:
        if child is not None:
            child.close()
        child = _children[thread] = _Child(request)
    return child.run(request)


def run_locally(requests: Sequence[Request], workers: int) -> Generator[JobResult]:
    """Yield each result as its job ends. Closing the generator kills the children."""
    threads: list[int] = []
    pool = ThreadPoolExecutor(workers, initializer=lambda: threads.append(threading.get_ident()))
    futures: list[Future[list[JobResult]]] = []
    ended: queue.SimpleQueue[Future[list[JobResult]]] = queue.SimpleQueue()
    try:
        for request in requests:
            futures.append(pool.submit(run_in_child, request))
            futures[-1].add_done_callback(ended.put)
        for _ in futures:
            yield from _next_result(ended)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        # Kill repeatedly, because a thread may still be about to start a child.
        while not all(future.done() for future in futures):
            for thread in threads:
                if child := _children.get(thread):
                    child.process.kill()
            threading.Event().wait(0.05)
        for thread in _children.keys() & threads:
            _children.pop(thread).close()


def _next_result(ended: queue.SimpleQueue[Future[list[JobResult]]]) -> list[JobResult]:
    while True:
        # Wait in short spells, because on Windows Ctrl-C does not interrupt a wait.
        with suppress(queue.Empty):
            return ended.get(timeout=0.1).result()


def run_on_cluster(requests: Sequence[Request], scheduler: str) -> Generator[JobResult]:
    """Yield each result as its job ends. If a worker is lost, dask gives its jobs to another."""
    require_extra("dask", "distributed")
    import distributed

    dask: Any = distributed  # Only partly typed.
    try:
        client = dask.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No dask scheduler answers at {scheduler!r} ({error}). "
            "Give the address that it prints as it starts, such as tcp://127.0.0.1:8786."
        ) from None
    with client:
        sent = {
            client.submit(run_in_child, request, pure=False, priority=-position): request
            for position, request in enumerate(requests)
        }
        for future in dask.as_completed(sent, loop=client.loop):
            if future.cancelled():
                raise InputError(
                    f"The scheduler at {scheduler} is gone. Run the command again to resume."
                )
            try:
                yield from future.result()
            except Exception as error:  # Such as a worker without adrl.
                yield from sent[future].failed(f"{type(error).__name__}: {error}")
            future.release()
