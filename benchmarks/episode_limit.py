"""How often each limit rule keeps the optimum, and how small it makes the bags."""

import math
import sys

from common import parser, trial, verdict

import adrl
from adrl_envs import ADBlockEnv


def keeps_optimum(env):
    rates = (adrl.solve(game).success_rate for game in (env.instance, env.limited_instance))
    return math.isclose(*rates, rel_tol=1e-8)


if __name__ == "__main__":
    folder = parser(__doc__).parse_args().trials
    instances = [trial(folder, "ads10", number, budget=10) for number in range(10)]
    kept = {}
    for rule in ("thresholds", "paper"):
        for limit in (15, 30):
            envs = [ADBlockEnv(each, max_decisions=limit, limit_rule=rule) for each in instances]
            kept[rule, limit] = sum(map(keeps_optimum, envs))
            print(
                f"{rule}, {limit} decisions: optimum kept in {kept[rule, limit]} of 10, "
                f"largest bag {max(env.bag_size for env in envs)}, "
                f"longest episode {max(env.episode_length for env in envs)}"
            )
    sys.exit(not verdict("kept by our rule at 30", kept["thresholds", 30], at_least=9))
