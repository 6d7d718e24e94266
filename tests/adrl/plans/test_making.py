"""`adrl.plan` gives what `adrl plan` prints."""

import json
import runpy
import subprocess
import sys

import networkx as nx
import pytest
from click.testing import CliRunner

import adrl
from adrl.cli import main
from tests.helpers.reference import ROOT, SHARED, needs_shared

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    path = tmp_path_factory.mktemp("plan") / "example.zip"
    runpy.run_path(ROOT / "examples" / "small_domain.py")["main"](path)
    return path


def printed(*arguments):
    result = CliRunner().invoke(main, ["plan", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result.stdout


@pytest.mark.parametrize(
    ("options", "flags"),
    [
        ({}, []),
        ({"budget": 1}, ["--budget", 1]),
        ({"keep": ["*,HasSession,*"]}, ["--keep", "*,HasSession,*"]),
        (
            {"policy": "paper", "trial": 3, "targets": ["tier_zero"]},
            ["--policy", "paper", "--trial", 3, "--target", "tier_zero"],
        ),
        ({"remove_admins": True}, ["--remove-admins"]),
    ],
)
def test_each_option_gives_the_commands_json(example, options, flags):
    assert adrl.plan(example, **options).to_dict() == json.loads(printed(example, "--json", *flags))


def test_each_report_is_the_commands(example, tmp_path):
    earlier = tmp_path / "old.json"
    adrl.plan(example, 1).write(str(earlier))
    plan = adrl.plan(example, since=earlier)
    assert plan.to_dict()["since"]["still_open"]
    for suffix in ("html", "csv", "json", "txt"):
        ours, theirs = tmp_path / f"ours.{suffix}", tmp_path / f"theirs.{suffix}"
        plan.write(ours)
        assert str(plan) == printed(example, "--since", earlier, "--report", theirs)
        assert ours.read_bytes() == theirs.read_bytes()


def test_a_policy_as_a_dict_is_the_same_as_in_a_file(example, tmp_path):
    (tmp_path / "policy.yaml").write_text("block_costs: {'*,*,*': 2}")
    plan = adrl.plan(example, policy={"block_costs": {"*,*,*": 2}})
    assert {revocation.cost for revocation in plan.revocations} == {2}
    assert plan.to_dict() == adrl.plan(example, policy=tmp_path / "policy.yaml").to_dict()


def test_a_graph_or_an_instance_gives_plain_data():
    graph = nx.DiGraph(entries=[(0, 1)], targets=["DA"], budget=1)
    graph.add_edge((0, 1), "DA", failure_rate=0.1, blockable=True)
    data = adrl.plan(graph).to_dict()
    assert (data["budget"], data["revocations"][0]["holder"]["id"]) == (1, [0, 1])
    assert adrl.plan(adrl.load(graph)).to_dict() == data


def test_unchecked_attacks_warn_the_caller_and_nothing_is_printed(example, capsys):
    with pytest.warns(UserWarning, match="Paths may be missing") as caught:
        adrl.plan(example)
    assert caught[0].filename == __file__
    assert capsys.readouterr() == ("", "")


def test_bad_arguments_are_refused(tmp_path):
    for options in ({"budget": -1}, {"time_limit": -1}, {"since": {}}, {"since": tmp_path / "no"}):
        with pytest.raises(adrl.InputError):
            adrl.plan("figure-1", **options)
    with pytest.raises(adrl.InputError, match=r"plan\.pdf.*must end in"):
        adrl.plan("figure-1").write(tmp_path / "plan.pdf")


def test_plans_load_on_first_use():
    program = "import adrl, sys; assert 'adrl.plans' not in sys.modules; from adrl import plan"
    subprocess.run([sys.executable, "-c", program], check=True)


@needs_shared
@pytest.mark.parametrize("path", sorted(SHARED.glob("collections/*/")), ids=lambda path: path.name)
def test_on_a_collection_it_gives_the_commands_json(path):
    assert adrl.plan(path).to_dict() == json.loads(printed(path, "--json"))


@needs_shared
def test_the_forests_whole_plan_has_names_and_spares_administrators():
    plan = adrl.plan(SHARED / "collections/v6-specterops-forest", 100)
    assert plan.closing.changes == 29
    assert len(plan.revocations) == 31  # Four narrow changes stand in for two sweeping ones.
    assert plan.defense.exposure == pytest.approx(plan.to_dict()["lowest_exposure"])
    for revocation in plan.revocations:
        assert not revocation.holder.name.startswith("S-1-")
        assert not (revocation.right == "MemberOf" and "DOMAIN ADMINS" in revocation.place.name)
