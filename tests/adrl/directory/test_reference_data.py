"""Policies on the reference collections and generated graphs."""

import csv

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

import adrl
from adrl.directory.policy.settings import read_directory_policy
from adrl.directory.readers.detect import read_directory
from adrl.loading import build_scenario
from tests.helpers.directory_samples import carry_out, rate
from tests.helpers.reference import SHARED, needs_shared

pytestmark = needs_shared
T0_OUS = {f"T0 Admin {part}" for part in ("Accounts", "Service Accounts", "Devices", "Groups")}


def table(name):
    if not SHARED.is_dir():
        return []
    return list(csv.DictReader((SHARED / name).read_text().splitlines(), delimiter="\t"))


STATS = table("generated/STATS.tsv")


@pytest.mark.parametrize("name", [row["name"] for row in table("collections/COUNTS.tsv")])
def test_the_plan_gives_the_rate_that_it_claims(name):
    directory, policy = (
        read_directory([SHARED / "collections" / name]),
        read_directory_policy("default"),
    )
    scenario = build_scenario(directory, policy)
    instance = scenario.instance
    assert (rate(instance) > 0) == (name != "v4-bofhound-ezlab")
    for budget in (3, 10, 100):
        defense = adrl.solve(adrl.load(instance, budget))
        printed = defense.to_dict()
        assert defense.optimal
        assert len(printed["blocked"]) <= budget
        assert rate(instance, printed["blocked"]) == pytest.approx(defense.success_rate)
        ends = [edge[end] for edge in printed["blocked"] for end in ("source", "target")]
        assert {*ends, *printed["attack_path"]} <= set(directory.positions)
        # The same again from scratch, with the rights taken out of what was collected.
        changed = carry_out(directory, [scenario.revocation(e.index) for e in defense.blocked])
        again = build_scenario(changed, policy, entries=instance.entries, targets=instance.targets)
        assert rate(again.instance) == pytest.approx(defense.success_rate)


def statistics(instance, targets):
    """The columns of STATS.tsv, with all the targets merged into vertex 0."""
    size = len(instance.vertices) + 1
    merged = np.arange(1, size)
    merged[targets] = 0
    tails, heads = merged[instance.tails], merged[instance.heads]
    kept = (tails != 0) & (tails != heads)
    backward = csr_array((np.ones(kept.sum()), (heads[kept], tails[kept])), shape=(size, size))
    hops = shortest_path(backward, unweighted=True, indices=0)
    inside = backward[np.isfinite(hops)]
    touched = np.zeros(size - 1, dtype=bool)
    touched[instance.tails] = touched[instance.heads] = True
    return {
        "targets": len(targets),
        "nodes_3": touched.sum(),
        "edges_3": len(instance.tails),
        "merged_nodes_3": np.count_nonzero(merged[touched]) + 1,
        "merged_edges_3": backward.nnz,
        "reach_nodes_3": inside.shape[0],
        "reach_edges_3": inside.nnz,
        "max_hops_3": hops[np.isfinite(hops)].max(),
        "splitting_3": (np.bincount(inside.indices) > 1).sum(),
    }


@pytest.mark.parametrize("name", dict.fromkeys(row["file"] for row in STATS))
def test_generated_graphs_match_their_statistics_under_the_papers_rules(name):
    directory = read_directory([SHARED / "generated" / name])
    instance = build_scenario(directory, read_directory_policy("paper")).instance
    for row in (row for row in STATS if row["file"] == name):
        targets = instance.target_indices
        if row["target_rule"] == "tier0":
            labels = [known.label.partition("@")[0] for known in directory.objects]
            edges = zip(directory.tails, directory.kinds, directory.heads, strict=True)
            targets = list(
                {
                    head
                    for tail, kind, head in edges
                    if kind == "Contains" and labels[tail] in T0_OUS
                }
            )
        found = statistics(instance, targets) | {
            "nodes_all": len(instance.vertices),
            "edges_all": len(directory.kinds),
        }
        assert found == {column: int(row[column]) for column in found}
