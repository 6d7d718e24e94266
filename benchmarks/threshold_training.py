"""Time the ppo baseline against that of another checkout, such as ab9f26f, on suite 2's graphs.

It also times r2000.yaml in both. Every run has one thread and a process of its own, and its time
includes set-up but not compiling. The slower side takes fewer steps, since its updates are alike.
"""

import argparse
import sys
from pathlib import Path

from common import check_target, in_other_checkout

from adrl_envs import suite

HERE = Path(__file__).parents[1]
BASELINE = """
import sys
from adrl_agents import baselines, evaluate
evaluate(baselines.ppo, "figure-1", steps=5000)
scores = [evaluate(baselines.ppo, name, steps=int(sys.argv[1])) for name in sys.argv[2:]]
print(sum(score.env_steps for score in scores) / sum(score.seconds for score in scores))
"""
R2000 = """
import tempfile
from adrl_agents import load_config, train
speeds = []
for steps in (1, 60_000, 60_000, 60_000):
    with tempfile.TemporaryDirectory() as folder:
        result = train(load_config("r2000", total_steps=steps), folder, progress=False)
    speeds.append(result["env_steps"] / result["seconds"])
print(max(speeds))
"""

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    other = parser.parse_args().checkout
    met = []
    for tier in ("ladders", "covers", "grids"):
        names = [problem.name for problem in suite(tier, version=2)]
        ours = float(in_other_checkout(HERE, BASELINE, 1_000_000, *names))
        theirs = float(in_other_checkout(other, BASELINE, 40_000, *names))
        print(f"{tier}: {ours:,.0f} steps/s against {theirs:,.0f}")
        met.append(check_target(f"{tier}, ours / theirs", ours / theirs, at_least=8))
    ours, theirs = (float(in_other_checkout(each, R2000)) for each in (HERE, other))
    print(f"r2000.yaml: {ours:,.0f} steps/s against {theirs:,.0f}")
    # Equal code differs by a few per cent from run to run.
    met.append(check_target("r2000.yaml, ours / theirs", ours / theirs, at_least=0.95))
    sys.exit(not all(met))
