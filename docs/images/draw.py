"""Draw game.png and episode.gif again, with the environment's own renderer.

Usage: python docs/images/draw.py
"""

from pathlib import Path

import gymnasium as gym
import networkx as nx
from PIL import Image

import adrl

IMAGES = Path(__file__).parent
# Each edge's ends, failure rate, and whether it is blockable.
EDGES = [
    ("Intern", "Helpdesk", 0.05, False),
    ("Technician", "Helpdesk", 0.05, False),
    ("Developer", "Build server", 0.05, True),
    ("Developer", "Finance", 0.2, True),
    ("Accountant", "Finance", 0.05, False),
    ("Helpdesk", "Jump host", 0.05, True),
    ("Helpdesk", "File server", 0.4, True),
    ("Finance", "File server", 0.4, True),
    ("Build server", "Jump host", 0.05, True),
    ("Jump host", "Server admin", 0.2, False),
    ("File server", "Backup account", 0.2, False),
    ("Server admin", "Domain Admin", 0.05, False),
    ("Backup account", "Domain Admin", 0.05, False),
]
ENTRIES = ["Intern", "Technician", "Developer", "Accountant"]


def small_company() -> adrl.Instance:
    graph = nx.DiGraph()
    for tail, head, failure_rate, blockable in EDGES:
        graph.add_edge(tail, head, failure_rate=failure_rate, blockable=blockable)
    return adrl.load(graph, budget=2, entries=ENTRIES, targets=["Domain Admin"])


def optimal_episode(instance: adrl.Instance) -> list[Image.Image]:
    env = gym.make("ADBlock-v0", graph=instance, render_mode="rgb_array")
    env.reset()
    frames, ended = [env.render()], False
    while not ended:
        _, _, ended, _, _ = env.step(env.unwrapped.optimal_action())
        frames.append(env.render())
    # A palette keeps the files small.
    return [Image.fromarray(each).quantize(64, Image.Quantize.MAXCOVERAGE) for each in frames]


def draw(folder: Path) -> None:
    optimal_episode(small_company())[-1].save(folder / "game.png", optimize=True)
    first, *rest = optimal_episode(adrl.load("r500"))
    milliseconds = [1200] * len(rest) + [4000]
    first.save(
        folder / "episode.gif", save_all=True, append_images=rest, duration=milliseconds, loop=0
    )


if __name__ == "__main__":
    draw(IMAGES)
