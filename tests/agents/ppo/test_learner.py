import copy
from collections import Counter
from functools import partial

import numpy as np
import pytest

torch = pytest.importorskip("torch")

from gymnasium.spaces import Discrete
from tianshou.algorithm import PPO
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import ReplayBuffer
from tianshou.utils.torch_utils import policy_within_training_step
from torch.nn.utils import parameters_to_vector
from torch.utils._python_dispatch import TorchDispatchMode

from adrl_agents import TrainConfig, baselines, evaluate, load_policy, train
from adrl_agents.networks import Actor, Choice, Perceptron
from adrl_agents.ppo.algorithm import _TianshouPolicy
from adrl_agents.ppo.learner import Learner, Steps, seeded_weights

# On a GPU, each of these waits for the device or copies to or from it.
TRANSFERS = {"_local_scalar_dense", "lift_fresh", "_to_copy", "nonzero", "masked_select", "equal"}
# What `torch.use_deterministic_algorithms` lists for CUDA, and the gradients of indexing.
NOT_DETERMINISTIC = (
    *("take", "put", "index_put", "_index_put", "index_add", "index_copy", "scatter", "gather"),
    *("cumsum", "histc", "bincount", "median", "kthvalue", "nll_loss", "embedding", "repeat_inter"),
)


class Operations(TorchDispatchMode):
    def __init__(self):
        super().__init__()
        self.counts = Counter()

    def __torch_dispatch__(self, func, types, args=(), kwargs=None):
        self.counts[func.overloadpacket.__name__] += 1
        return func(*args, **(kwargs or {}))


def new_learner(**settings):
    config = TrainConfig(discount=0.9, **settings)
    with seeded_weights(config):
        actor, critic = Actor(13, [8], 2, 3, True, step_bias=10), Perceptron([13, 8, 1])
    return Learner(actor, critic, config, torch.device("cpu"))


def random_steps(count=50):
    rng = np.random.default_rng(0)
    observations = rng.random((2, count, 13), dtype=np.float32)
    observations[..., 8] = 1  # Some budget is left, so both actions are legal.
    observations[..., 9:] = observations[..., 9:].round()
    ends = rng.integers(6, size=count)
    ends[-1] = 1
    actions, rewards = rng.integers(2, size=count), rng.normal(size=count)
    return Steps(observations[0], actions, rewards, observations[1], ends == 0, ends == 1)


class StockChoice(Choice):
    log_prob = torch.distributions.Categorical.log_prob


@pytest.mark.parametrize(("batch_size", "repeats"), [(64, 1), (25, 2), (16, 4)])
def test_losses_gradients_and_weights_equal_stock_tianshous(batch_size, repeats):
    learner, steps = new_learner(batch_size=batch_size, repeats=repeats), random_steps()
    actor, critic = copy.deepcopy((learner.actor, learner.algorithm.critic))
    stock = PPO(
        policy=_TianshouPolicy(actor=actor, dist_fn=StockChoice, action_space=Discrete(2)),
        critic=critic,
        optim=AdamOptimizerFactory(lr=0.01),
        gamma=0.9,
        ent_coef=TrainConfig().entropy_weight,
    )
    observations, actions, rewards, following, terminated, truncated = steps
    buffer = ReplayBuffer.from_data(
        observations, actions, rewards, terminated, truncated, terminated | truncated, following
    )
    np.random.seed(learner.begin_update())  # noqa: NPY002 (Tianshou shuffles with it.)
    with policy_within_training_step(stock.policy):
        stats = stock.update(buffer, batch_size, repeats)

    figures = learner.update(steps, learning_rate=0.01)
    expected = [stats.actor_loss.mean, stats.vf_loss.mean, stats.ent_loss.mean]
    assert list(figures.values()) == pytest.approx(expected, abs=1e-5)
    for ours, theirs in zip(learner.algorithm.parameters(), stock.parameters(), strict=True):
        assert theirs.grad.any()
        torch.testing.assert_close(ours.grad, theirs.grad, atol=1e-5, rtol=1e-4)
        torch.testing.assert_close(ours, theirs, atol=1e-5, rtol=1e-4)


def test_more_minibatches_need_no_more_transfers(monkeypatch):
    def count(**settings):
        learner, operations = new_learner(**settings), Operations()
        with monkeypatch.context() as patch, operations:
            # On the CPU these reach no operator, so they are counted where they are called.
            for name in ("cpu", "numpy", "tolist"):
                method = getattr(torch.Tensor, name)

                def counted(tensor, method=method):
                    operations.counts["to_host"] += 1
                    return method(tensor)

                patch.setattr(torch.Tensor, name, counted)
            learner.update(random_steps())
        return operations.counts

    few, many = count(batch_size=50, repeats=1), count(batch_size=5, repeats=3)
    assert (few["_fused_adam_"], many["_fused_adam_"]) == (1, 30)
    assert few["to_host"]
    assert few["lift_fresh"]
    for name in (*TRANSFERS, "to_host"):
        assert many[name] == few[name], name


def test_every_operation_is_deterministic_on_cuda():
    learner, steps = new_learner(batch_size=16), random_steps()
    with Operations() as operations:
        learner.sample(steps.observations)
        learner.update(steps)
    assert operations.counts["threshold_backward"]  # The backward pass was recorded too.
    assert not [name for name in operations.counts if name.startswith(NOT_DETERMINISTIC)]


def test_a_learning_rate_holds_for_one_update():
    learner = new_learner()
    before = parameters_to_vector(learner.actor.parameters())
    learner.update(random_steps(), learning_rate=0)
    assert torch.equal(parameters_to_vector(learner.actor.parameters()), before)
    learner.update(random_steps())
    assert not torch.equal(parameters_to_vector(learner.actor.parameters()), before)


def test_training_leaves_the_callers_generators_and_threads_alone(tmp_path):
    def global_state():
        _, words, position, *_ = np.random.get_state()  # noqa: NPY002
        return words.tolist(), position, torch.get_rng_state().tolist(), torch.get_num_threads()

    threads = torch.get_num_threads() + 1
    config = TrainConfig(graph="figure-1", steps_per_update=60, total_steps=180, threads=threads)
    before = global_state()
    train(config, tmp_path, progress=False)
    evaluate(partial(baselines.ppo, config=config), "figure-1", steps=180)
    load_policy(tmp_path)
    assert global_state() == before
