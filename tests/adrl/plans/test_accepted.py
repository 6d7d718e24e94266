"""Accepted risks: what each costs, and what every report says of them from month to month."""

import csv
import datetime
import html
import io
import json
import re

import networkx as nx
import pytest
from click.testing import CliRunner

import adrl
from adrl.cli import main
from adrl.directory.policy import keep
from adrl.loading import load_scenario
from adrl.plans.accepted import accepted_risks
from tests.helpers.comparisons import documents_of, office
from tests.helpers.reference import random_graph


def costs(graph, rules, seconds=60):
    risks = accepted_risks(load_scenario(graph, keep=rules), lambda: seconds)
    return [risk.exposure for risk in risks]


def graph_of(edges):
    graph = nx.DiGraph(entries=["a", "idle"], targets=["t"])
    graph.add_node("idle")
    graph.add_edges_from(map(tuple, edges.split()), failure_rate=0.5, blockable=True)
    return graph


@pytest.mark.parametrize("seed", range(40))
def test_a_lone_rule_costs_the_rise_in_the_lowest_exposure(seed):
    graph = random_graph(seed)
    holder = graph.graph["entries"][0]

    def lowest_exposure(is_kept):
        best = dict.fromkeys(graph, 0.0) | dict.fromkeys(graph.graph["targets"], 1.0)
        for _ in graph:
            for tail, head, edge in graph.edges(data=True):
                if not edge["blockable"] or is_kept(tail):
                    best[tail] = max(best[tail], (1 - edge["failure_rate"]) * best[head])
        return sum(best[entry] for entry in graph.graph["entries"]) / len(graph.graph["entries"])

    rise = lowest_exposure(holder.__eq__) - lowest_exposure(lambda _: False)
    assert costs(graph, [f"{holder},*,*"]) == [pytest.approx(rise)]


def test_no_rule_hides_behind_another():
    # The first rule is in series with two that are parallel, and the fourth is a better way.
    rules = ["a,*,b", "b,*,t", "*,*,c", "a,*,t", "c,*,t", "a,*,d"]
    found = costs(graph_of("ab bt bc ct at ad dt"), rules)
    assert found == pytest.approx([0.25 / 2, 0.25 / 2, 0.125 / 2, 0.5 / 2, 0.125 / 2, 0])


def test_the_budget_does_not_hide_a_cost():
    plan = adrl.plan(graph_of("at ab bt"), 0, keep=["a,*,t"]).to_dict()
    assert [(each["rule"], each["exposure"]) for each in plan["accepted"]] == [("a,*,t", 0.25)]


def test_a_cost_that_time_did_not_allow_is_not_given_as_zero():
    assert costs(graph_of("at ab bt"), ["a,*,t", "a,*,b"], seconds=0) == [None, 0]


OWNER, REASON = "=SUM(A1) <b>", "no"
POLICY = f"""
keep:
  - rule: bob,ForceChangePassword,adm1
    owner: {OWNER}
    reason: {REASON}
    until: 2027-02-28
  - bob,GenericAll,adm2
  - leaver,AdminTo,*
"""


class Month:
    """One run of `adrl plan`, and its four reports."""

    def __init__(self, folder, changes, *flags):
        folder.mkdir()
        for number, document in enumerate(documents_of(office(changes))):
            (folder / f"{number}.json").write_text(json.dumps(document), encoding="utf-8")
        self.path = folder.with_suffix(".json")
        reports = [f"--report={folder.with_suffix(end)}" for end in (".json", ".csv", ".html")]
        self.run = CliRunner().invoke(main, ["plan", str(folder), *reports, *map(str, flags)])
        self.json = json.loads(self.path.read_text(encoding="utf-8"))
        self.table = folder.with_suffix(".csv").read_text(encoding="utf-8-sig")
        self.html = folder.with_suffix(".html").read_text(encoding="utf-8")
        page = html.unescape(re.sub(r"<[^>]*>", " ", self.html))
        self.texts = [" ".join(text.split()) for text in (self.run.stdout, page)]

    def rows(self, section):
        return [row for row in csv.DictReader(io.StringIO(self.table)) if row["section"] == section]

    def says(self, pattern):
        """Whether the terminal and the page say so. They must agree."""
        (found,) = {bool(re.search(pattern, text)) for text in self.texts}
        return found

    def holders(self, state):
        """The holders in one list of the comparison, on which the JSON and the CSV agree."""
        listed = self.json["since"][state]
        rows = self.rows(f"since_{state}")
        assert [row["text"] for row in rows] == [each["instruction"] for each in listed]
        return sorted(each["holder"]["name"] for each in listed)

    @property
    def steps(self):
        return {each["holder"]["name"]: each for each in self.json["revocations"]}


def test_three_months(tmp_path, monkeypatch):
    def on(month):
        monkeypatch.setattr(keep, "today", lambda: datetime.date(2027, month, 15))

    policy = tmp_path / "policy.yaml"
    policy.write_text(POLICY, encoding="utf-8")
    rights = "bob ForceChangePassword adm1; cy WriteDacl adm2"
    reach = 0.95 * 0.95  # The right on an administrator, and then that one's membership.

    on(1)
    january = Month(tmp_path / "january", f"ann GenericAll adm1; {rights}")
    assert sorted(january.steps) == ["ann", "bob", "cy"]
    assert (january.json["accepted"], january.rows("accepted")) == ([], [])
    assert not january.says("Accepted")

    # Ann's right is revoked, Cy's is not yet, and Bob's owner vetoes.
    on(2)
    february = Month(tmp_path / "february", rights, "--policy", policy, "--since", january.path)
    assert (february.run.exit_code, list(february.steps)) == (0, ["cy"])
    states = ("done", "still_open", "accepted", "missing", "new")
    assert list(map(february.holders, states)) == [["ann"], ["cy"], ["bob"], [], []]
    assert february.json["since"]["accepted"][0]["id"] == january.steps["bob"]["id"]
    assert february.json["since"]["exposure_now"] == pytest.approx(2 * reach / 4)
    veto, _, leaver = february.json["accepted"]
    assert (veto["owner"], veto["reason"], veto["until"]) == (OWNER, REASON, "2027-02-28")
    assert (veto["exposure"], leaver["exposure"]) == (pytest.approx(reach / 4), 0)
    row = february.rows("accepted")[0]
    assert (row["owner"], row["reason"], row["until"]) == (f"'{OWNER}", REASON, "2027-02-28")
    assert float(row["value"]) == pytest.approx(reach / 4)
    assert "(A1) <b>" not in february.html
    for pattern in (
        rf"Accepted risks.*bob,ForceChangePassword,adm1.*{re.escape(OWNER)}",
        r"bob,ForceChangePassword,adm1.{0,80}(0\.2256|22\.56)",
        "Accepted, and so not made:? Remove the permission 'Reset password'",
        "Still open:? Remove the permission 'Modify permissions'",
        "That is no progress",
        "'leaver' is not in the data",
    ):
        assert february.says(pattern), pattern
    assert "Warning: Keeping 'leaver,AdminTo,*'" in february.run.stderr
    assert not february.says("lapsed")

    # The veto lapses, Cy's right is revoked, Ann has a new one and Dee is an administrator.
    on(3)
    changes = "bob ForceChangePassword adm1; ann WriteOwner adm2; dee MemberOf DA"
    flags = "--policy", policy, "--since", february.path, "--fail-if", "new-admin"
    march = Month(tmp_path / "march", changes, *flags)
    assert march.run.exit_code == 3
    assert list(map(march.holders, states)) == [["cy"], [], [], [], ["ann", "bob"]]
    assert "bob,ForceChangePassword,adm1" not in [each["rule"] for each in march.json["accepted"]]
    assert "lapsed after 2027-02-28" in march.steps["bob"]["note"]
    assert "lapsed" not in march.steps["ann"]["note"]
    assert [row["holder"] for row in march.rows("revoke") if "lapsed" in row["note"]] == ["bob"]
    assert [each["name"] for each in march.json["since"]["new_admins"]] == ["dee"]
    assert [row["holder"] for row in march.rows("since_new_admins")] == ["dee"]
    assert march.says("New administrators and targets since the earlier plan:? dee")
    assert march.says(rf"{re.escape(OWNER)}; reason: no\) lapsed after 2027-02-28")
    assert march.says("The policy differs in keep")


def test_a_new_keep_rule_alone_is_no_progress(tmp_path):
    rights = "ann GenericAll adm1; bob MemberOf IT; IT AdminTo pc; pc HasSession adm2"
    before = Month(tmp_path / "before", rights)
    after = Month(tmp_path / "after", rights, "--since", before.path, "--keep", "*,*,*")
    since = after.json["since"]
    assert [after.holders(state) for state in ("done", "still_open", "missing")] == [[], [], []]
    assert after.holders("accepted") == sorted(before.steps)
    assert since["exposure_now"] == pytest.approx(since["exposure_then"])
    assert after.json["accepted"][0]["exposure"] == pytest.approx(since["exposure_then"])
    assert since["policy_changes"] == ["keep"]
