import json
import multiprocessing
import pathlib
import random
import time
from contextlib import suppress

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest

torch = pytest.importorskip("torch")

from click.testing import CliRunner
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import adrl
from adrl.cli import main
from adrl_agents import TrainConfig, load_config, load_policy, train
from adrl_agents.networks import Actor, Choice, find_device
from adrl_agents.ppo import folders
from adrl_agents.ppo.learner import Learner
from adrl_agents.ppo.log import Log
from adrl_agents.ppo.plain_reward import PlainRewardTrainer
from tests.helpers.damage import with_wrong_bytes
from tests.helpers.disks import disk_full_at


def small_config(**settings):
    steps = {"total_steps": 2048, "steps_per_update": 512, "steps_per_epoch": 512}
    return TrainConfig(**{"graph": "r500", "device": "cpu", **steps, **settings})


def weights(folder):
    actor = torch.load(folder / "checkpoint.pt", weights_only=True)["actor"]
    return torch.cat([tensor.flatten() for tensor in actor.values()])


def test_ppo_learns_the_optimum_and_the_saved_policy_plays_it(tmp_path):
    result = train(
        small_config(total_steps=30_000, steps_per_update=1024), tmp_path, progress=False
    )
    assert result == json.loads((tmp_path / "result.json").read_text())
    optimum = adrl.solve(adrl.load("r500")).success_rate
    for name in ("success_rate", "policy_success_rate", "optimal_success_rate"):
        assert result[name] == pytest.approx(optimum)
    assert result["greedy_success_rate"] > optimum
    assert 0 < result["steps_to_best"] <= result["env_steps"] <= 30_000

    policy, env = load_policy(tmp_path), gym.make("ADBlock-v0")
    (observation, _), terminated = env.reset(), False
    while not terminated:
        observation, reward, terminated, *_ = env.step(policy(observation))
    assert reward == pytest.approx(1 - optimum)
    with pytest.raises(adrl.InputError, match="trained on"):
        policy(np.zeros(3))

    log = EventAccumulator(str(tmp_path / "tensorboard")).Reload()
    means = [event.value for event in log.Scalars("train/mean_success_rate")]
    assert means[-1] < means[0] - 0.05


def test_an_interrupted_run_resumes_to_the_same_result(tmp_path, monkeypatch):
    whole = train(small_config(), tmp_path / "whole", progress=False)
    update = Learner.update

    def interrupt_the_third(learner, steps):
        if learner.updates == 2:
            raise KeyboardInterrupt
        return update(learner, steps)

    with monkeypatch.context() as patch:
        patch.setattr(Learner, "update", interrupt_the_third)
        with pytest.raises(KeyboardInterrupt):
            train(small_config(), tmp_path / "broken", progress=False)
    assert json.loads((tmp_path / "broken" / "result.json").read_text())["env_steps"] == 1024
    resumed = train(small_config(), tmp_path / "broken", resume=True, progress=False)
    for name in whole.keys() - {"seconds", "folder"}:
        assert resumed[name] == whole[name]
    assert torch.equal(weights(tmp_path / "whole"), weights(tmp_path / "broken"))


def test_training_killed_at_ten_random_moments_resumes_with_its_best_defense(tmp_path):
    forks = "forkserver" in multiprocessing.get_all_start_methods()
    context = multiprocessing.get_context("forkserver" if forks else "spawn")
    folder, rng = tmp_path / "killed", random.Random(0)
    # Every update is saved, so that many of the kills fall in the middle of a write.
    settings = {"graph": "star-40", "steps_per_update": 80, "steps_per_epoch": 1, "repeats": 1}
    arguments = {
        "config": small_config(**settings, total_steps=10**9),
        "resume": True,
        "progress": False,
    }
    last = {"success_rate": 1, "env_steps": 0, "improvements": []}

    def stored():
        with suppress(FileNotFoundError, PermissionError):
            return json.loads((folder / "result.json").read_text())
        return last

    for _ in range(10):
        process = context.Process(target=train, kwargs={**arguments, "out": folder})
        process.start()
        while stored()["env_steps"] == last["env_steps"]:
            assert process.is_alive()
            time.sleep(0.01)
        time.sleep(rng.random() / 10)
        process.kill()
        process.join()
        result = stored()
        assert result["env_steps"] > last["env_steps"]
        assert result["improvements"][: len(last["improvements"])] == last["improvements"]
        assert result["success_rate"] == result["improvements"][-1][1] <= last["success_rate"]
        last = result

    config = small_config(**settings, total_steps=last["env_steps"] + 160)
    resumed = train(config, folder, resume=True, progress=False)
    whole = train(config, tmp_path / "whole", progress=False)
    assert resumed["blocked"] == whole["blocked"]
    assert torch.equal(weights(folder), weights(tmp_path / "whole"))


def test_a_damaged_run_folder_resumes_or_is_refused(tmp_path):
    config = small_config(graph="figure-1", total_steps=6, steps_per_update=6, hidden_sizes=[4])
    train(config, tmp_path, progress=False)
    files = {path: path.read_bytes() for path in sorted(tmp_path.glob("[a-z]*.*"))}
    trained, rng, refused = weights(tmp_path), random.Random(0), 0
    for path in list(files) * 25:
        for other, content in files.items():
            other.write_bytes(with_wrong_bytes(content, rng) if other == path else content)
        try:
            train(load_config(tmp_path / "config.yaml"), tmp_path, resume=True, progress=False)
        except adrl.InputError:
            refused += 1
        else:
            assert path.name != "checkpoint.pt" or torch.equal(weights(tmp_path), trained)
    assert 25 < refused < 100

    for path, content in files.items():
        path.write_bytes(content.replace(b"hidden_sizes:\n- 4", b"hidden_sizes:\n- 5"))
    with pytest.raises(adrl.InputError, match="does not fit"):
        train(load_config(tmp_path / "config.yaml"), tmp_path, resume=True)


def test_a_run_never_overwrites_another(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    config = small_config(total_steps=512)
    first, second = (train(config, progress=False)["folder"] for _ in range(2))
    assert first != second
    with pytest.raises(adrl.InputError, match="--resume"):
        train(config, first)
    with pytest.raises(adrl.InputError, match="has seed 0, not 1"):
        train(small_config(seed=1), first, resume=True)
    with pytest.raises(adrl.InputError, match="other files"):
        train(config, tmp_path, resume=True)
    with (
        folders.claim(tmp_path / "busy", config, resume=False),
        pytest.raises(adrl.InputError, match="another run is using"),
    ):
        train(config, tmp_path / "busy", resume=True)


@pytest.mark.parametrize(
    "graph", [{"graph": "figure-1"}, {"graphs": "ladders/train/4"}], ids=["one", "many"]
)
def test_a_lost_or_older_checkpoint_overwrites_nothing(graph, tmp_path):
    def resume(steps):
        config = load_config(**graph, steps_per_update=60, total_steps=steps)
        return train(config, tmp_path, resume=True, progress=False)["env_steps"]

    def files():
        return {path: path.read_bytes() for path in tmp_path.glob("*.json")}

    checkpoint, first = tmp_path / "checkpoint.pt", resume(1)
    older = checkpoint.read_bytes()
    assert resume(2 * first) > first
    trained = files()
    checkpoint.unlink()
    with pytest.raises(adrl.InputError, match=r"checkpoint\.pt is missing"):
        resume(1)
    checkpoint.write_bytes(older)
    with pytest.raises(adrl.InputError, match=f"is from step {first:,}"):
        resume(1)
    assert files() == trained


def test_a_resumed_log_replaces_the_steps_after_its_checkpoint(tmp_path):
    first = Log(tmp_path, first_step=1)
    for step in (1, 2, 3):
        first.add({"loss": 1.0}, step)
    Log(tmp_path, first_step=2).add({"loss": 0.5}, 2)
    scalars = EventAccumulator(str(tmp_path)).Reload().Scalars("loss")
    assert [(each.step, each.value) for each in scalars] == [(1, 1.0), (2, 0.5)]


def test_a_log_on_a_full_disk_is_an_error_that_names_it(tmp_path):
    log = Log(tmp_path, first_step=1)
    with disk_full_at(100), pytest.raises(adrl.InputError, match=r"tfevents.*Free some space"):
        log.add({"loss": 1.0}, 1)


def test_a_folder_that_tensorboard_cannot_name_is_refused(tmp_path):
    with pytest.raises(adrl.InputError, match="plain letters"):
        train(
            small_config(), tmp_path / "caf\udce9"
        )  # How a name in another encoding reaches Python.
    assert not list(tmp_path.iterdir())


def test_flags_override_the_config_and_resume_goes_further(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = "--graph figure-1 --budget 1 --hidden-sizes 8,4 --steps-per-update 60 --total-steps 60"
    outcome = CliRunner().invoke(main, f"train --config r2000-paper.yaml {flags}")
    assert outcome.exit_code == 0, outcome.output
    assert all(word in outcome.stderr for word in ("best", "greedy", "optimum"))
    (folder,) = (tmp_path / "runs").iterdir()
    config = load_config(folder / "config.yaml")
    assert (config.budget, config.hidden_sizes, config.batch_size) == (1, (8, 4), 64)
    assert CliRunner().invoke(main, "train --resume --total-steps 180").exit_code == 0
    assert json.loads((folder / "result.json").read_text())["env_steps"] == 180


def test_resuming_heeds_the_config_and_refuses_a_mistyped_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for steps in (60, 120):
        settings = f"graph: figure-1\nsteps_per_update: 60\ntotal_steps: {steps}"
        (tmp_path / "mine.yaml").write_text(settings)
        outcome = CliRunner().invoke(main, "train --config mine.yaml --resume --out runs/mine")
        assert f"of {steps} steps" in outcome.stdout
    for flags, message in (
        ("--config r4000.yaml", "has graph 'figure-1', not 'r4000'"),
        ("--out runs/mien --total-steps 180", "no run to resume"),
    ):
        outcome = CliRunner().invoke(main, f"train --resume {flags}")
        assert (outcome.exit_code, message in outcome.stderr) == (1, True)
    assert not (tmp_path / "runs/mien").exists()


def test_a_game_with_nothing_to_decide_trains(tmp_path):
    result = train(
        small_config(graph="figure-1", budget=0, total_steps=1), tmp_path, progress=False
    )
    assert result["success_rate"] == result["policy_success_rate"] == pytest.approx(0.9025)


@pytest.mark.parametrize("content", [b"", b"PK\x03\x04 cut short", pathlib.PurePath("an object")])
def test_only_weights_are_loaded(content, tmp_path):
    path = tmp_path / "checkpoint.pt"
    if isinstance(content, bytes):
        path.write_bytes(content)
    else:
        torch.save({"actor_shape": content}, path)
    with pytest.raises(adrl.InputError, match="not an adrl checkpoint"):
        load_policy(path)


@pytest.mark.parametrize(("spread_budget", "first"), [(True, 0.25), (False, 0.5)])
def test_a_new_actor_plays_its_prior_and_never_blocks_without_budget(spread_budget, first):
    actor = Actor(7, [8], budget=1, episode_length=4, spread_budget=spread_budget)
    choice = Choice(actor(np.array([[1, 1, 0, 0, 0, 0, 0], [1, 1, 1, 0, 0, 0, 0]]))[0])
    assert choice.probs[:, 1].tolist() == pytest.approx([0, first], abs=0.01)
    assert choice.entropy().tolist() == pytest.approx([0, 0], abs=0.001)


@pytest.mark.parametrize(("budget", "learns"), [(1, False), (2, True)])
def test_nothing_is_learned_until_two_defenses_differ(budget, learns):
    two_ways = nx.MultiDiGraph(entries=[0], targets=[1])
    two_ways.add_edges_from([(0, 1)] * 2, failure_rate=0.1, blockable=True)
    envs = gym.make_vec("ADBlock-v0", 32, graph=two_ways, budget=budget)
    trainer = PlainRewardTrainer(envs, small_config(spread_budget=False), torch.device("cpu"))
    before = torch.nn.utils.parameters_to_vector(trainer.actor.parameters())
    trainer.update(trainer.collect())
    after = torch.nn.utils.parameters_to_vector(trainer.actor.parameters())
    assert torch.equal(before, after) != learns


def test_a_step_logit_moves_its_own_step_alone():
    actor = Actor(5, [8], budget=1, episode_length=3, spread_budget=False, step_bias=10)
    with torch.no_grad():
        actor.step_logits[1] = 0.1
    choice = Choice(actor(np.array([[1, 1, 0, 0, 0], [1, 1, 1, 0, 0], [1, 1, 1, 1, 0]]))[0])
    assert choice.probs[:, 1].tolist() == pytest.approx([0.5, 1 / (1 + np.exp(-1)), 0.5], abs=0.01)


def test_auto_takes_cuda_when_there_is_one(monkeypatch):
    for available, device in [(True, "cuda"), (False, "cpu")]:
        monkeypatch.setattr(torch.cuda, "is_available", lambda available=available: available)
        assert find_device("auto").type == device


@pytest.mark.parametrize("device", ["cuda:99", "gpu"])
def test_a_missing_device_is_refused_before_a_folder_is_made(device, tmp_path):
    with pytest.raises(adrl.InputError, match="not available"):
        train(small_config(device=device), tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_networks_batches_and_optimiser_follow_the_device():
    envs = gym.make_vec("ADBlock-v0", 2)
    learner = PlainRewardTrainer(envs, small_config(step_bias=1), torch.device("meta")).learner
    observations, _ = envs.reset()
    algorithm = learner.algorithm
    loss = learner.actor(observations)[0].sum() + algorithm.critic(observations).sum()
    algorithm.optim.step(loss)
    moments = [state["exp_avg"] for state in algorithm.optim.state_dict()["state"].values()]
    assert len(moments) == len(list(algorithm.parameters()))
    assert {tensor.device.type for tensor in [loss, *moments, *algorithm.parameters()]} == {"meta"}


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs CUDA")
def test_a_run_moves_between_cuda_and_the_cpu(tmp_path):
    for device, steps in [("cuda", 512), ("cpu", 1024), ("cuda", 1536)]:
        result = train(small_config(device=device, total_steps=steps), tmp_path, resume=True)
        assert (result["device"], result["env_steps"]) == (device, steps)
    observation, _ = gym.make("ADBlock-v0").reset()
    assert load_policy(tmp_path, "cuda")(observation) == load_policy(tmp_path, "cpu")(observation)
