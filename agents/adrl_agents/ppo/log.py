"""A run's figures, for TensorBoard.

Torch's `SummaryWriter` writes from a thread, which prints a traceback when the disk is full.
"""

import time
from collections.abc import Mapping
from pathlib import Path

from tensorboard.compat.proto.event_pb2 import Event, SessionLog
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.summary.writer.record_writer import RecordWriter

from adrl.formats.files import naming


class Log:
    """A new event file in `folder`. It replaces what earlier ones hold from `first_step` on."""

    def __init__(self, folder: Path, first_step: int) -> None:
        # TensorBoard reads the files in the order of their names. The ~ sorts after a host's name.
        seconds, nanoseconds = divmod(time.time_ns(), 10**9)
        self._path = folder / f"events.out.tfevents.{seconds:010}.~{nanoseconds:09}"
        with naming(folder):
            folder.mkdir(exist_ok=True)
        self._append(
            Event(file_version="brain.Event:2"),
            Event(step=first_step, session_log=SessionLog(status=SessionLog.START)),
        )

    def add(self, figures: Mapping[str, float], step: int) -> None:
        values = [Summary.Value(tag=name, simple_value=value) for name, value in figures.items()]
        self._append(Event(step=step, summary=Summary(value=values)))

    def _append(self, *events: Event) -> None:
        with naming(self._path), self._path.open("ab") as stream:
            for event in events:
                event.wall_time = time.time()
                RecordWriter(stream).write(event.SerializeToString())
