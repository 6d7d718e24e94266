"""How often each limit rule keeps the optimum, and how small it makes the bags."""

import math
import sys

from common import check_target, load_trial, trials_parser

import adrl
from adrl_envs import ADBlockEnv


def keeps_optimum(env):
    optimum = adrl.solve(env.instance).success_rate
    limited_optimum = adrl.solve(env.limited_instance).success_rate
    return math.isclose(optimum, limited_optimum, rel_tol=1e-8)


if __name__ == "__main__":
    folder = trials_parser(__doc__).parse_args().trials
    instances = [load_trial(folder, "ads10", number, budget=10) for number in range(10)]
    kept = {}
    for rule in ("thresholds", "paper"):
        for limit in (15, 30):
            envs = [
                ADBlockEnv(instance, max_decisions=limit, limit_rule=rule) for instance in instances
            ]
            kept[rule, limit] = sum(map(keeps_optimum, envs))
            print(
                f"{rule}, {limit} decisions: optimum kept in {kept[rule, limit]} of 10, "
                f"largest bag {max(env.bag_size for env in envs)}, "
                f"longest episode {max(env.episode_length for env in envs)}"
            )
    met = check_target(
        "optima kept by thresholds, 30 decisions", kept["thresholds", 30], at_least=9
    )
    sys.exit(not met)
