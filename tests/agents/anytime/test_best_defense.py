import _thread
import itertools
import json
import random
import subprocess
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

import adrl
from adrl.cli import main
from adrl.formats.nodelink import write_node_link
from adrl.generators.hard import grid, layered, tangle, vertex_cover
from adrl.reductions.preprocess import preprocess_with_costs
from adrl.solvers.search import StopSearchError
from adrl_agents import best_defense, one_rule
from adrl_agents.anytime import improving
from adrl_agents.anytime.method import search_together
from adrl_agents.anytime.narrowing import solve_narrowed
from adrl_agents.anytime.playing import Player, _logit, _stacked
from adrl_agents.anytime.replaying import Replayer
from adrl_agents.anytime.shared import SharedSearch
from adrl_agents.defending.policy import SHIPPED_RUN, read_policy
from adrl_envs import ADThresholdEnv
from tests.helpers.reference import (
    as_graph,
    blocked_edges,
    brute_force,
    random_graph,
    same_rate,
    success_rate,
)

SHIPPED = read_policy(SHIPPED_RUN)
UNPROVABLE = layered(30, 12, 40, seed=1, blocks=2)


def shared_search(instance):
    return SharedSearch(preprocess_with_costs(instance), instance.budget, np.inf, 2**30)


def player_on(instance, policy=SHIPPED):
    return Player(instance, policy, np.random.default_rng(0), lambda: None)


def small_graph(seed):
    kinds = (grid(4, 2, seed), layered(3, 3, 2, seed), vertex_cover(3, 3, seed))
    return as_graph(kinds[seed // 2 % 3]) if seed % 2 else random_graph(seed)


@pytest.fixture(scope="module", autouse=True)
def compiled_code():
    """Without a time limit everything compiles here, so that no test waits for it."""
    instance = grid(12, 9, 1)
    adrl.solve(instance)
    player = player_on(instance)
    player.play(0.3, np.zeros(len(player.edge_ids), bool))


def run_until_found(monkeypatch, finder):
    """Make any search stop as by Ctrl-C, once `finder` has improved its defence."""
    offer_from, once = SharedSearch.offer_from, threading.Lock()

    def watched(search, *arguments):
        length = offer_from(search, *arguments)
        if search.found_by == finder and once.acquire(blocking=False):
            _thread.interrupt_main()
        return length

    monkeypatch.setattr(SharedSearch, "offer_from", watched)


def test_stopped_at_any_moment_it_is_within_budget_and_its_bound_is_valid(monkeypatch):
    check_time, stopped_early, finders = SharedSearch.check_time, 0, set()
    monkeypatch.setattr(improving, "_POLICY_SECONDS", 0.002)
    for seed in range(30):
        graph = small_graph(seed)
        instance, optimum = adrl.load(graph), brute_force(graph)
        for last_check in (0, 1, 2, 4, 8, None):
            checks = itertools.count()

            def stop_there(search, checks=checks, last_check=last_check, seed=seed):
                if (check := next(checks)) == 0 and last_check in (0, 2):
                    search.closed.wait(0.03)  # The second thread gets ahead.
                if check == last_check:
                    raise KeyboardInterrupt if seed % 3 else StopSearchError("time_limit")
                check_time(search)

            monkeypatch.setattr(SharedSearch, "check_time", stop_there)
            defense = search_together(instance, None, SHIPPED, seed, head_start=0)
            assert len(defense.blocked) <= instance.budget
            assert defense.success_rate == same_rate(success_rate(graph, blocked_edges(defense)))
            assert defense.lower_bound <= optimum * (1 + 1e-9)
            assert not defense.optimal or defense.success_rate == same_rate(optimum)
            assert defense.optimal or last_check is not None
            stopped_early += not defense.optimal
            finders.add(defense.found_by)
    assert stopped_early >= 30
    assert finders >= {"exact", "policy"}


def test_the_second_thread_keeps_to_costs():
    improved = 0
    for seed in range(30):
        rng, plain = random.Random(seed), (tangle(20, 5, seed), grid(5, 5, seed))[seed % 2]
        costs = np.array([rng.randint(1, 3) for _ in plain.tails])
        instance = replace(plain, block_costs=costs)
        shared = shared_search(instance)
        if shared.proven:
            continue
        undefended = shared.length
        replayer = Replayer(shared, player_on(plain), np.random.default_rng(seed))
        for _ in range(10):
            replayer.play_round()
            assert costs[shared.blocked].sum() <= 5
        solve_narrowed(shared, replayer.recent_edges(20), 5)
        assert costs[shared.blocked].sum() <= 5
        assert best_defense(instance).success_rate == same_rate(adrl.solve(instance).success_rate)
        improved += shared.length > undefended
    assert improved >= 20


def test_replaying_beats_the_cut():
    shared = shared_search(UNPROVABLE)
    by_cut = adrl.solve(UNPROVABLE, "cut")
    shared.offer(np.array([edge.index for edge in by_cut.blocked]))
    replayer = Replayer(shared, player_on(UNPROVABLE), np.random.default_rng(0))
    for _ in range(40):
        replayer.play_round()
    assert shared.bounds[0] < 0.9 * by_cut.success_rate
    assert (shared.found_by, len(shared.blocked) <= 40) == ("policy", True)


def test_a_narrowed_proof_bounds_nothing_else():
    instance = grid(6, 4, 0)
    shared, best = shared_search(instance), adrl.solve(instance)
    ceiling, edges = shared.ceiling, np.array([edge.index for edge in best.blocked])
    assert solve_narrowed(shared, edges[:1], 30)
    assert (shared.ceiling, shared.proven) == (ceiling, False)
    assert solve_narrowed(shared, edges, 30)
    assert (shared.bounds[0], shared.found_by) == (same_rate(best.success_rate), "narrowed")


@pytest.mark.parametrize("policy", [SHIPPED, one_rule])
def test_the_compiled_network_is_the_policy(policy):
    for observation in np.random.default_rng(0).uniform(-1, 1, (20, 38)).astype(np.float32):
        expected = pytest.approx(policy.logit(observation), abs=1e-3)
        assert _logit(*_stacked(policy), observation) == expected


def test_an_episode_is_that_of_the_environment():
    instance = layered(6, 3, 12, seed=0, blocks=3)
    env, ended = ADThresholdEnv([instance]), False
    threshold = adrl.solve(instance).success_rate * 1.01
    observation, _ = env.reset(options={"threshold": threshold})
    while not ended:
        observation, _, ended, _, _ = env.step(SHIPPED(observation))
    player = player_on(instance, SHIPPED.__call__)
    played = player.play(-np.log(threshold), np.zeros(len(player.edge_ids), bool))
    assert sorted(player.edge_ids[played.blocked]) == [edge.index for edge in env.defense.blocked]


def test_with_no_limit_it_runs_until_ctrl_c_and_leaves_no_thread(monkeypatch):
    run_until_found(monkeypatch, "policy")
    defense = best_defense(UNPROVABLE)
    assert (defense.method, defense.stopped, defense.optimal) == ("anytime", "interrupt", False)
    assert 0 < defense.lower_bound < defense.success_rate
    assert defense.success_rate < adrl.solve(UNPROVABLE, "cut").success_rate
    for thread in threading.enumerate():
        if thread.name == "adrl-anytime":
            thread.join(30)
            assert not thread.is_alive()


def test_an_error_in_a_policy_reaches_the_caller():
    with pytest.raises(adrl.InputError, match="7"):
        best_defense(UNPROVABLE, policy=lambda observation: 7)


def test_bad_input_is_named(tmp_path):
    def of_matrices(observation):
        return 0

    of_matrices.env_options = {"observation": "matrix"}
    instance = vertex_cover(3, 4, 0)
    for call, message in [
        (lambda: best_defense("r500"), "adrl.load"),
        (lambda: best_defense(instance, -1), "time limit"),
        (lambda: best_defense(instance, seed=-1), "seed"),
        (lambda: best_defense(instance, memory_limit=-1), "memory limit"),
        (lambda: best_defense(instance, policy=tmp_path), "general.yaml"),
        (lambda: best_defense(instance, policy=of_matrices), "features"),
        (lambda: adrl.solve(instance, "anytime"), "best_defense"),
    ]:
        with pytest.raises(adrl.InputError, match=message):
            call()


def test_it_needs_no_torch():
    program = (
        "import sys; sys.modules['torch'] = None\n"
        "import adrl, adrl_agents, adrl_agents.anytime.improving\n"
        "print(adrl_agents.best_defense(adrl.load('figure-1'), 20).success_rate)"
    )
    output = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True).stdout
    assert float(output) == same_rate(0.76)


def solve(*arguments):
    return CliRunner().invoke(main, ["solve", *map(str, arguments)]).stdout


def test_a_time_limit_changes_nothing_where_exact_finishes_early():
    for flags in ([], ["--json"]):
        assert solve("r500", "--time-limit", 60, *flags) == solve("r500", *flags)
    plan = json.loads(solve("r500", "--method", "anytime", "--json"))
    assert (plan["method"], plan["optimal"], plan["found_by"]) == ("anytime", True, "exact")


def test_a_time_limit_turns_to_anytime_where_exact_is_slow(monkeypatch, tmp_path):
    write_node_link(UNPROVABLE, tmp_path / "ladders.json")
    monkeypatch.setattr("adrl.cli.solve._EXACT_SHARE", 0)
    run_until_found(monkeypatch, "policy")
    text = solve(tmp_path / "ladders.json", "--time-limit", 100)
    assert "Method: anytime, " in text
    assert "Found by: the policy" in text
