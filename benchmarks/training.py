"""Time r2000.yaml against Tianshou's stock loop, on the same settings and on the paper's.

Both use the same trial and one thread. Our time includes set-up, baselines, logs and checkpoints.
The stock loop's time leaves out its set-up, and that loop has no test phase or logger.
"""

import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import gymnasium as gym
import torch
from common import check_target, load_trial, seconds, trials_parser
from tianshou.algorithm import PPO
from tianshou.algorithm.modelfree.reinforce import DiscreteActorPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv
from tianshou.trainer import OnPolicyTrainerParams
from tianshou.utils.net.common import Net
from tianshou.utils.net.discrete import DiscreteActor, DiscreteCritic

from adrl.formats.nodelink import write_node_link
from adrl_agents import load_config, train

STOCK_ENVS = 20
OUR_STEPS = 80_000
# A few updates are enough, since every update of the stock loop is the same work.
STOCK_STEPS = {"r2000": 8 * 2048, "r2000-paper": 2000}
ROUNDS = 2


def our_speed(instance, steps):
    with tempfile.TemporaryDirectory() as folder:
        graph = Path(folder, "trial.json")
        write_node_link(instance, graph)
        config = load_config("r2000", graph=graph, total_steps=steps, device="cpu", threads=1)
        started = time.perf_counter()
        result = train(config, Path(folder, "run"), progress=False)
        return result["env_steps"] / (time.perf_counter() - started)


def stock_speed(instance, settings_name, steps, **overrides):
    config = load_config(settings_name, **overrides)
    torch.set_num_threads(1)
    torch.manual_seed(config.seed)
    envs = DummyVectorEnv([partial(gym.make, "ADBlock-v0", graph=instance)] * STOCK_ENVS)
    shape, actions = envs.observation_space[0].shape, envs.action_space[0]
    net = partial(Net, state_shape=shape, hidden_sizes=config.hidden_sizes)
    actor = DiscreteActor(preprocess_net=net(), action_shape=actions.n, softmax_output=False)
    algorithm = PPO(
        policy=DiscreteActorPolicy(actor=actor, action_space=actions),
        critic=DiscreteCritic(preprocess_net=net()),
        optim=AdamOptimizerFactory(lr=config.learning_rate),
        gamma=config.discount,
        gae_lambda=config.gae_lambda,
        ent_coef=config.entropy_weight,
    )
    collector = Collector(algorithm, envs, VectorReplayBuffer(config.steps_per_update, STOCK_ENVS))
    settings = OnPolicyTrainerParams(
        training_collector=collector,
        max_epochs=1,
        epoch_num_steps=steps,
        collection_step_num_env_steps=config.steps_per_update,
        update_step_num_repetitions=config.repeats,
        batch_size=config.batch_size,
        test_in_training=False,
        show_progress=False,
        verbose=False,
    )
    elapsed = seconds(partial(algorithm.run_training, settings))
    return collector.collect_step / elapsed


if __name__ == "__main__":
    instance = load_trial(trials_parser(__doc__).parse_args().trials, "r2000", 0)
    # The first call of each loads and compiles code.
    our_speed(instance, 1)
    stock_speed(instance, "r2000-paper", 200, steps_per_update=200)
    ours, stock = 0, dict.fromkeys(STOCK_STEPS, 0)
    for _ in range(ROUNDS):
        ours = max(ours, our_speed(instance, OUR_STEPS))
        for name, steps in STOCK_STEPS.items():
            stock[name] = max(stock[name], stock_speed(instance, name, steps))
    print(f"r2000.yaml {ours:,.0f} steps/s")
    for name, speed in stock.items():
        print(f"The stock loop with {name}.yaml: {speed:,.0f} steps/s, ratio {ours / speed:.1f}")
    ratio = ours / stock["r2000-paper"]
    sys.exit(not check_target("r2000.yaml / stock loop with the paper's", ratio, at_least=10))
