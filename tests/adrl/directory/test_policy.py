"""Policy files, entries, targets, and what can be revoked."""

import json

import gymnasium as gym
import networkx as nx
import pytest

import adrl
from adrl import InputError
from adrl.directory.policy.built_in import BUILT_IN, built_in_text
from adrl.directory.policy.keep import keep_rule
from adrl.directory.policy.settings import read_directory_policy
from adrl.formats.nodelink import write_node_link
from tests.helpers.directory_samples import INHERITED, SID, Domain, names, rate, revocations


@pytest.fixture
def policy(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "mine.yaml").write_text(text, encoding=encoding)
        return tmp_path / "mine.yaml"

    return write


def office():
    domain = Domain().users("ANN", "BOB", "ROOT").add("PC", "Computer")
    return domain.edges("ANN MemberOf IT, IT AdminTo PC, PC HasSession ROOT, ROOT MemberOf DA")


def test_rates_follow_the_kind_however_it_is_spelt(policy):
    assert rate(office().scenario().instance) == pytest.approx(0.95**3 * 0.8)
    own = policy("format_version: '1'\nFailure-Rates:\n  HAS_SESSION:\xa00.5\n", "utf-16")
    assert rate(office().scenario(own).instance) == pytest.approx(0.95**3 * 0.5)
    assert rate(office().scenario(policy("failure_rates: {adminto: 1}")).instance) == 0


def test_a_copy_of_a_built_in_policy_is_that_policy(policy):
    for name in BUILT_IN:
        text = built_in_text(name)
        assert "assumptions, not measurements" in text.lower()
        assert read_directory_policy(policy(text)) == read_directory_policy(name)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("failure_rate: {}", "did you mean 'failure_rates'"),
        ("failure_rates: {AdminTo: 5}", "AdminTo is 5"),
        ("failure_rates: {AdminTo: .nan}", "AdminTo is nan"),
        ("failure_rates: {AdminTo: no}", "number from 0 to 1"),
        ("failure_rates:\n  AdminTo: 0,5", "AdminTo is '0,5'"),
        ("failure_rates: {AdminTo: 0, admin to: 1}", "twice"),
        ("failure_rates: [AdminTo]", "failure_rates is"),
        ("format_version: 2", "Upgrade adrl"),
        ("tier_zero: [Domain Admins]", "Put names under 'targets'"),
        ("targets:", "targets is"),
        ("keep: [A,B,C]", "keep item 1"),
    ],
)
def test_a_bad_policy_is_refused_before_the_data_is_read(policy, text, message):
    with pytest.raises(InputError, match=rf"mine\.yaml: .*{message}"):
        adrl.load("absent.zip", policy=policy(text))


def test_options_that_would_do_nothing_are_refused():
    policies = ("paper", "papr", {"random_protocol": True})
    for options in (*({"policy": each} for each in policies), {"trial": 1}):
        with pytest.raises(InputError, match="policy"):
            adrl.load("figure-1", **options)


def test_a_misspelt_kind_is_pointed_out(policy):
    (warning,) = office().scenario(policy("unrevocable_kinds: [HasSesion]")).warnings
    assert "Did you mean 'HasSession'?" in warning


def test_unmodelled_kinds_are_counted_until_a_policy_rates_them(policy):
    domain = office().edges("BOB Hexes DA, ANN Hexes DA, BOB Enroll DA")
    (warning,) = domain.scenario().warnings
    assert warning.endswith("2 (Hexes 2).")
    rated = domain.scenario(policy("failure_rates: {Hexes: 0.1}"))
    assert (rate(rated.instance), rated.warnings) == (pytest.approx(0.9), ())


@pytest.mark.parametrize(
    ("kind", "note", "expected", "revocable", "warns"),
    [
        ("Hexes", {"traversable": True}, 0.8, False, True),
        ("Hexes", {"failure_rate": 0.3}, 0.7, True, False),
        ("Owns", {"failure_rate": 0.0, "blockable": False}, 1, False, False),
        ("Owns", {"traversable": False}, 0, False, True),
        ("Contains", {"blockable": True}, 0.95, False, True),
    ],
)
def test_an_edges_own_attributes_override_its_kinds(kind, note, expected, revocable, warns):
    scenario = Domain().users("ANN").edges(f"ANN {kind} DA", **note).scenario()
    assert rate(scenario.instance) == pytest.approx(expected)
    assert (bool(revocations(scenario)), bool(scenario.warnings)) == (revocable, warns)


def test_tier_zero_is_found_by_sid_and_never_by_name():
    domain = Domain().users("ANN").add("DOMAIN ADMINS", "Group", admincount=True)
    domain.add("ADMINISTRATOREN", "Group", "CORP-S-1-5-32-544").add("X", "Group", f"{SID}-1512")
    domain.add("LOCAL", "User", f"{SID}-1001-500").add("MACHINE", "", "S-1-5-21-7-8-9-500")
    scenario = domain.scenario()
    assert names(scenario, scenario.instance.targets) == ["CORP", "DA", "ADMINISTRATOREN"]


def test_a_policy_can_redraw_tier_zero_and_add_targets(policy):
    scenario = office().scenario(policy("tier_zero: [-512]\ntargets: [Tier_Zero, pc]"))
    assert names(scenario, scenario.instance.targets) == ["DA", "PC"]


def test_entries_are_enabled_users_who_are_not_administrators():
    domain = office().users("OLD", enabled=False).users("WHO", enabled=None).users("DEEP")
    scenario = domain.edges("DEEP MemberOf OPS, OPS MemberOf DA, DA MemberOf OPS").scenario()
    assert names(scenario, scenario.instance.entries) == ["ANN", "BOB"]
    assert scenario.warnings == (
        "Users not known to be enabled, and so not counted as entries: 1.",
    )


def test_every_user_counts_if_the_data_never_says_who_is_enabled():
    scenario = Domain().users("ANN", enabled=None).scenario()
    assert names(scenario, scenario.instance.entries) == ["ANN"]
    assert "all count" in scenario.warnings[0]


def test_owned_objects_replace_the_users():
    scenario = office().add("LAPTOP", "Computer", owned=True).scenario()
    assert names(scenario, scenario.instance.entries) == ["LAPTOP"]


@pytest.mark.parametrize("group", ["USERS", "AUTH", "ALL"])
def test_privilege_through_a_domain_wide_group_is_a_finding(group):
    scenario = Domain().users("ANN").edges(f"ANN MemberOf USERS, {group} MemberOf DA").scenario()
    assert names(scenario, scenario.instance.entries) == ["ANN"]
    assert any(f"in {group} is an administrator" in text for text in scenario.findings)
    assert revocations(scenario, adrl.solve(scenario.instance).blocked) == [f"{group} MemberOf DA"]


def test_entries_and_targets_by_name_or_sid():
    domain = office().users("EVE@CORP", "EVE@LAB").add("SQL.CORP", "Computer")
    scenario = domain.scenario(entries=["eve@lab", f"{SID}-1005".lower()], targets=["sql"])
    assert names(scenario, scenario.instance.entries) == ["EVE@LAB", "ANN"]
    assert names(scenario, scenario.instance.targets) == ["SQL.CORP"]
    for wanted, message in ((["eve"], "ambiguous"), (["ANNE"], "mean 'ANN'"), ([], "no entry")):
        with pytest.raises(InputError, match=message):
            domain.scenario(entries=wanted)
    assert "already targets" in domain.scenario(entries=["DA"]).findings[-1]


def test_structural_edges_cannot_be_revoked_whatever_the_policy(policy):
    domain = Domain().users("ANN", "BOB").add("ADMINS", "Group", "CORP-S-1-5-32-544")
    domain.add("ADMINISTRATOR", "User", f"{SID}-500").add("DCS", "Group", f"{SID}-516")
    domain.add("DC", "Computer").add("GUESTS DA", "Group").add("FAR", "Group", "S-1-5-21-7-8-9-512")
    domain.edges("ANN MemberOf STAFF", primary_group=True).edges("ANN MemberOf STAFF")
    domain.edges("OU Contains ANN, ADMINISTRATOR MemberOf DA, DA MemberOf ADMINS, DC MemberOf DCS")
    domain.edges("BOB MemberOf USERS, DCS GetChanges CORP, DCS GetChangesAll CORP")
    scenario = domain.edges("FAR MemberOf ADMINS, BOB MemberOf DA").scenario(
        policy("unrevocable_kinds: []")
    )
    assert revocations(scenario) == ["BOB MemberOf DA", "FAR MemberOf ADMINS"]


@pytest.mark.parametrize(
    ("rule", "gone"),
    [
        ("it, adminto, pc", {"IT AdminTo PC"}),
        (f"*,*,{SID}-512", {"ROOT MemberOf DA"}),
        ("*,MemberOf,*", {"ANN MemberOf IT", "ROOT MemberOf DA"}),
        ("BOB,Owns,OU", {"BOB Owns OU (inherited)"}),
        ("BOB,Owns,PC", {"BOB Owns OU (inherited)"}),
        ("ANN,Owns,PC", set()),
    ],
)
def test_keep_rules_out_just_what_it_names(policy, rule, gone):
    domain = office().edges("OU Contains PC, BOB Owns OU").edges("BOB Owns PC", **INHERITED)
    everything = set(revocations(domain.scenario()))
    for kept in (domain.scenario(keep=[rule]), domain.scenario(policy(f"keep: '{rule}'"))):
        assert everything - set(revocations(kept)) == gone
        assert bool(kept.warnings) == (not gone)


def test_keep_takes_any_vertex_of_any_graph():
    users = ["*", "a,b", " a ", "a", "A", "~41", "管理者", "\ud800", 7, (1, 2)]
    graph = nx.DiGraph(entries=users, targets=["DA"])
    graph.add_edges_from(((user, "DA") for user in users), failure_rate=0.1, blockable=True)
    for user in users:
        instance = adrl.load(graph, keep=keep_rule(user, "", "DA"))
        assert [instance.vertices[tail] for tail in instance.tails[~instance.blockable]] == [user]
    with pytest.raises(InputError, match="HOLDER,RIGHT,PLACE"):
        adrl.load(graph, keep=["a,DA"])


def test_the_papers_rules_use_three_kinds_admincount_and_a_seeded_draw():
    domain = Domain().add("TOP", "Group", admincount=True).edges("G0 Owns TOP, G0 MemberOf TOP")
    domain.edges(",".join(f"G{i + 1} AdminTo G{i}" for i in range(60)))
    first, again, other = (domain.scenario("paper", trial=trial) for trial in (0, 0, 1))
    assert set(first.instance.kinds) == {"AdminTo", "MemberOf"}
    assert names(first, first.instance.targets) == ["TOP"]
    assert len(first.instance.entries) == 20
    assert all(int(name[1:]) > 20 for name in names(first, first.instance.entries))
    assert first.instance.entries == again.instance.entries != other.instance.entries
    assert revocations(first) == revocations(again) != revocations(other)
    named = domain.scenario("paper", entries=["G3"])
    assert (names(named, named.instance.entries), revocations(named)) == (
        ["G3"],
        revocations(first),
    )


def test_the_env_takes_an_export_and_issues_its_warnings(tmp_path):
    ends = [("ann", "User", f"{SID}-1000"), ("da", "Group", f"{SID}-512")]
    lines = [
        {"type": "node", "id": own, "labels": [kind], "properties": {"objectid": sid, "enabled": 1}}
        for own, kind, sid in ends
    ]
    for kind in ("Owns", "Hex\x1b"):
        lines += [
            {"type": "relationship", "label": kind, "start": {"id": "ann"}, "end": {"id": "da"}}
        ]
    (tmp_path / "export.json").write_text("\n".join(map(json.dumps, lines)))
    with pytest.warns(UserWarning, match=r"does not model.*Hex\\x1b 1"):
        env = gym.make("ADBlock-v0", graph=tmp_path / "export.json", budget=1)
    env.reset(seed=0)
    assert env.step(1)[1] == 1
    assert env.unwrapped.defense.blocked[0].source == f"{SID}-1000"


def test_relays_and_parallel_edges_survive_saving(tmp_path):
    domain = Domain().users("ANN").edges("ANN GetChanges CORP, ANN GetChangesAll CORP")
    instance = domain.edges("ANN Owns DA, ANN WriteDacl DA").scenario().instance
    write_node_link(instance, tmp_path / "saved.json")
    saved = adrl.load(tmp_path / "saved.json")
    assert saved.relays == instance.relays != {}
    graph = nx.node_link_graph(json.loads((tmp_path / "saved.json").read_text()), edges="edges")
    assert graph.number_of_edges() == len(instance.tails)
    assert {edge.target for edge in adrl.solve(saved).blocked} == {SID, f"{SID}-512"}


def test_an_instances_indices_are_read_only():
    instance = adrl.load("figure-1")
    for indices in (instance.entry_indices, instance.target_indices):
        with pytest.raises(ValueError, match="read-only"):
            indices[0] = 0


def test_a_dict_is_read_like_a_file(policy):
    settings = {"Failure-Rates": {"has_session": 0.5}, "keep": "*,AdminTo,*", "targets": [512]}
    before = json.dumps(settings)
    assert read_directory_policy(settings) == read_directory_policy(policy(before))
    assert read_directory_policy(settings).failure_rates["HasSession"] == 0.5
    assert json.dumps(settings) == before
    assert read_directory_policy({}) == read_directory_policy(None)


def test_load_takes_a_dict_as_its_policy(tmp_path):
    edges, settings = tmp_path / "edges.csv", {"failure_rates": {"AdminTo": 0.75}}
    edges.write_text("source,target,kind\nANN,PC,AdminTo\n")
    with pytest.warns(UserWarning, match="Paths may be missing"):
        instance = adrl.load(edges, targets=["PC"], entries=["ANN"], policy=settings)
    assert instance.failure_rates[instance.kinds.index("AdminTo")] == 0.75


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"failure_rate": {}}, "The policy: there is no setting 'failure_rate'"),
        ({"failure_rates": {"AdminTo": 2}}, "The policy: failure_rates item AdminTo is 2"),
        ({"keep": ["A,B"]}, "The policy: keep item 1"),
        ({"keep": [], "Keep": []}, "The policy: 'keep' is set twice"),
        ({"format_version": 99}, "The policy: .*99"),
        (["keep"], "A policy is a file's path, a dict"),
    ],
)
def test_a_bad_dict_is_refused_by_its_setting(settings, message):
    with pytest.raises(InputError, match=message):
        adrl.load("not read.zip", policy=settings)
