"""Train the same config on each device, and compare their speeds and results.

Each device trains twice with torch's deterministic algorithms, and must end with the same weights
both times. Different devices round differently, so their weights are not compared.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

import torch

from adrl.errors import InputError
from adrl_agents import load_config, train
from adrl_agents.networks import find_device
from adrl_agents.ppo.policy import CHECKPOINT, read_checkpoint
from adrl_agents.ppo.report import summary


def run(source, device, steps):
    """The result of one run, and its actor's weights."""
    with tempfile.TemporaryDirectory() as folder:
        config = load_config(source, device=device, total_steps=steps)
        result = train(config, folder, progress=False)
        weights = read_checkpoint(Path(folder, CHECKPOINT))["actor"].values()
    return result, torch.cat([tensor.flatten() for tensor in weights])


def compare(source, devices, steps):
    """Print each device's figures, and return whether all of them repeated exactly."""
    speeds, repeats = [], []
    for device in devices:
        _, first_weights = run(source, device, steps)  # This run also loads and compiles code.
        result, weights = run(source, device, steps)
        speeds.append(result["env_steps"] / result["seconds"])
        repeats.append(torch.equal(weights, first_weights))
        print(
            f"{device}: {speeds[-1]:,.0f} steps/s, {speeds[-1] / speeds[0]:.2f} times "
            f"{devices[0]}'s; the two runs {'are equal' if repeats[-1] else 'DIFFER'}"
        )
        print(summary(result).rpartition("\n")[0])  # The last line names the temporary folder.
    return all(repeats)


if __name__ == "__main__":
    present = {"cpu": True, "cuda": torch.cuda.is_available(), "mps": torch.mps.is_available()}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "devices",
        nargs="*",
        default=[name for name in present if present[name]],
        help="such as cpu cuda:1 (default: one of each kind that is present)",
    )
    parser.add_argument("--config", default="r2000.yaml", help="default: %(default)s")
    parser.add_argument("--steps", type=int, default=100_000, help="default: %(default)s")
    arguments = parser.parse_args()
    os.environ.setdefault("CUBLAS_WORKSPACE_CONFIG", ":4096:8")  # cuBLAS needs it to repeat itself.
    torch.use_deterministic_algorithms(True)
    try:
        for name in arguments.devices:
            find_device(name)
        sys.exit(not compare(arguments.config, arguments.devices, arguments.steps))
    except InputError as error:
        parser.error(str(error))
