"""Made-up scores, on a problem whose optimum is 0.5 and whose undefended success rate is 1."""

from adrl_agents import Score


def score_with(regret, steps=10, **changes):
    fields = {
        "undefended_success_rate": 1.0,
        "optimal_success_rate": 0.5,
        "policy_success_rate": 1.0,
        "improvements": ((steps, 0.5 + regret / 2),),
        "allowed_steps": 100,
        "env_steps": 90,
        "seconds": 1.0,
    }
    return Score(**fields | changes)


def scores_with(regrets):
    return [[score_with(regret) for regret in row] for row in regrets]
