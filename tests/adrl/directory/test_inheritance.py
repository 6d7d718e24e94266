"""Random trees of OUs, against Windows' rules of inheritance worked out one object at a time."""

import math
import random

import networkx as nx
import pytest

from adrl.plans.making import find_plan
from tests.helpers.directory_samples import Domain, graph_of, revocations

HOLDERS = ("ANN", "BOB")


class RandomTree:
    """Nested OUs with users and groups. Some block permissions, and some block group policy."""

    def __init__(self, seed):
        self.random = rng = random.Random(seed)
        self.types, self.parents = {"CORP": "Domain"}, {}
        for number in range(18):
            self.parents[f"N{number}"] = rng.choice(self.of("Domain", "OU", "Container")[-4:])
            self.types[f"N{number}"] = rng.choice(
                ("OU", "OU", "Container") if number < 7 else ("User", "User", "Group")
            )
        self.protected = set(rng.sample(sorted(self.parents), 4))
        self.blocking = {name for name in self.of("OU") if rng.random() < 0.3}

    def of(self, *types):
        return [name for name, kind in self.types.items() if kind in types]

    def above(self, name, stops=()):
        """The ancestors whose settings come down to `name`, if those in `stops` block them."""
        while name in self.parents and name not in stops:
            name = self.parents[name]
            yield name

    def domain(self, **facts):
        domain = Domain().users(*HOLDERS)
        domain.directory.files.append(("ous.json", "collector"))
        domain.directory.collector_files["ous"] += 1
        for name in self.random.sample(sorted(self.parents), len(self.parents)):
            own = {key: values.get(name) for key, values in facts.items()}
            own |= {"isaclprotected": name in self.protected}
            own |= {"blocksinheritance": name in self.blocking}
            domain.add(name, self.types[name], f"ID-{name}", **own)
        return domain.edges(",".join(f"{up} Contains {name}" for name, up in self.parents.items()))

    def collected(self, entries, with_hashes):
        """An entry is (holder, right, place, whether it applies only to the users below)."""
        hashes = {name: ["other"] for name in self.types if with_hashes}
        for holder, right, place, only_users in entries if with_hashes else ():
            hashes[place].append(f"{holder} {right} {only_users}")
        domain = self.domain(inheritancehashes=hashes)
        domain.edges(",".join(f"DA Owns {name}" for name in self.parents))
        for entry in entries:
            holder, right, place, only_users = entry
            if not only_users:
                domain.edges(f"{holder} {right} {place}")
            mark = f"{holder} {right} {only_users}" if with_hashes else None
            for name in self.heirs(entry):
                domain.edges(f"{holder} {right} {name}", inherited=True, inheritance_hash=mark)
        return domain

    def heirs(self, entry):
        _, _, place, only_users = entry
        names = self.of("User") if only_users else self.parents
        return [name for name in names if place in self.above(name, self.protected)]


@pytest.mark.parametrize("with_hashes", [False, True])
def test_a_plan_removes_every_origin_of_an_inherited_right(with_hashes):
    repeated = 0
    for seed in range(25):
        tree = RandomTree(seed)
        rng, places = tree.random, tree.of("OU", "Container")
        entries = {
            (rng.choice(HOLDERS), "GenericAll", rng.choice(places), rng.random() < 0.6)
            for _ in range(7)
        }
        options = {"entries": HOLDERS, "targets": rng.sample(tree.of("User"), 2), "budget": 20}
        plan = find_plan(tree.collected(sorted(entries), with_hashes).scenario(**options), math.inf)
        assert plan.defense.exposure == 0
        for step in plan.revocations:
            own = [entry for entry in entries if entry[0] == step.holder.name]
            if step.how == "inherited_from_unknown":
                assert not with_hashes
                assert "there may be several" in step.note
                entries -= {entry for entry in own if step.place.name in tree.heirs(entry)}
            else:
                entries -= {entry for entry in own if entry[2] == step.place.name}
        after = tree.collected(sorted(entries), with_hashes).scenario(**options)
        assert find_plan(after, math.inf).exposure_before == 0, seed
        repeated += len(plan.revocations) > len(HOLDERS)
    assert repeated > 3


@pytest.mark.parametrize("seed", range(25))
def test_control_and_policy_reach_what_blocked_inheritance_lets_through(seed):
    tree = RandomTree(seed)
    domain, leaves = tree.domain(), tree.of("User", "Group")
    for unit in tree.of("OU"):
        domain.edges(f"LOOSE-{unit} GPLink {unit}").edges(
            f"HARD-{unit} GPLink {unit}", enforced=True
        )
    scenario = domain.scenario(entries=["ANN"])
    graph = graph_of(scenario.instance)

    def reach(start):
        found = nx.descendants(graph, domain.ids[start])
        return {name for name in leaves if domain.ids[name] in found}

    def below(top, stops=()):
        return {name for name in leaves if top in tree.above(name, stops)}

    assert reach("CORP") == set(leaves)
    for top in tree.of("OU", "Container"):
        units = [at for at in tree.of("OU") if top in (at, *tree.above(at, tree.protected))]
        by_policy = {name for unit in units for name in below(unit)} & {*tree.of("User")}
        assert reach(top) == below(top, tree.protected) | by_policy
    for unit in tree.of("OU"):
        assert reach(f"HARD-{unit}") == below(unit)
        assert reach(f"LOOSE-{unit}") == below(unit, tree.blocking)


def test_objects_whose_parents_were_not_collected_are_no_siblings():
    domain = Domain().users("ANN").add("TOP", "OU", distinguishedname="OU=TOP")
    for name in "XY":
        domain.users(name, distinguishedname=f"CN={name},OU=Absent {name},OU=TOP")
    assert len(revocations(domain.edges("ANN Owns X, ANN Owns Y", inherited=True).scenario())) == 2


def test_an_entry_that_does_not_come_down_explains_nothing():
    domain = Domain().users("ANN", "X").add("TOP", "OU").add("MID", "OU")
    domain.edges("TOP Contains MID, MID Contains X, DA Owns MID, ANN GenericAll TOP")
    scenario = domain.edges("ANN GenericAll X", inherited=True).scenario()
    assert "ANN GenericAll X (inherited_from_unknown)" in revocations(scenario)
