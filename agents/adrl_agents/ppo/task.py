"""What the training loop needs from a kind of training."""

from pathlib import Path
from typing import Any, Protocol

from adrl_agents.ppo.learner import Learner


class Task(Protocol):
    """Collects the steps that its learner trains on, and says how well the training went."""

    learner: Learner
    """The loop stores and restores it. Its actor has a `shape`, from which it can be rebuilt."""
    steps_per_update: int
    """The env steps that one call of `train_once` takes."""

    def start(self, folder: Path) -> None:
        """Write the files that a new run's folder needs beside its config."""

    def train_once(self, env_steps: int) -> tuple[dict[str, float], bool]:
        """Collect steps and learn from them. The run will then have taken `env_steps` in all.

        Return TensorBoard's scalars, such as "entropy", which go under "train/", and whether the
        update found something that must not wait for the end of the epoch to be saved.
        """

    def save(self, folder: Path) -> None:
        """Write the task's own files. This follows every checkpoint."""

    def state(self) -> dict[str, Any]:
        """What `restore` needs beside the learner's state, as plain values and tensors."""

    def restore(self, state: dict[str, Any]) -> None:
        """Continue from a stored `state`."""

    def result(self) -> dict[str, Any]:
        """This task's fields of `result.json`. It is asked for whenever the run is saved."""

    def result_figures(self, result: dict[str, Any]) -> dict[str, float]:
        """The parts of a result that go to TensorBoard, by their full names."""

    def progress_text(self, result: dict[str, Any]) -> str:
        """The parts of a result that follow the progress bar."""
