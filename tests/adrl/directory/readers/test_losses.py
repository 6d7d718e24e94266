"""A collection that loses a part never gives an all-clear, and its order changes nothing."""

import random
from collections import Counter

import pytest

from adrl.directory.build.roles import NoRoleError
from adrl.directory.model.omissions import Field
from tests.helpers.collector_samples import ALL_METHODS, file, filled_in, ref, wrapped
from tests.helpers.damage import losses, shuffled
from tests.helpers.forest_samples import Forest, load_documents
from tests.helpers.graph_samples import read
from tests.helpers.reference import rate_without

STEPS = (
    *("group", "primary group", "permission", "history", "unit", "policy"),
    *("AdminTo", "CanRDP", "AllowedToDelegate", "AllowedToAct", "SQLAdmin"),
)
ENDS = (
    "{} GenericAll DA",
    "{0} GetChanges LAB; {0} GetChangesAll LAB",
    "{0} Enroll T; {0} Enroll CA; T.enrolleesuppliessubject = true",
    "{} AdminTo host",
)


class Chain(Forest):
    """A domain of which all was collected, with one path from the owned user u0 to a target."""

    def __init__(self, seed):
        super().__init__()
        rng = random.Random(seed)
        self.add_user("u0")
        self.add_computer("host")
        self.add_ca("CA", "host")
        self.add_template("T")
        self.add("containers", "SD", {"distinguishedname": "CN=ADMINSDHOLDER,CN=SYSTEM,DC=LAB"})
        self.change("DA AdminTo dc; DA AdminTo host; T PublishedTo CA; u0.owned = true")
        self.add_user("admin")
        self.change("admin MemberOf DA; dc HasSession admin; LAB.machineaccountquota = 0")
        steps = STEPS[seed % len(STEPS)], rng.choice(STEPS)
        for number, step in enumerate(steps):
            self.add_user(f"u{number + 1}")
            self._step(step, f"u{number}", f"x{number}", f"u{number + 1}")
        self.change(ENDS[seed % len(ENDS)].format(f"u{len(steps)}"))

    def _step(self, step, user, via, victim):
        """Let `user` take over `victim`, by way of a new object `via` if the step needs one."""
        own = self.records[user]
        if step == "permission":
            self.link(user, "ForceChangePassword", victim)
        elif step == "history":
            own["HasSIDHistory"] = [ref(self.id(victim))]
        elif step in ("group", "primary group"):
            self.add_group(via)
            self.link(via, "GenericAll", victim)
            if step == "group":
                self.link(user, "MemberOf", via)
            else:
                own["PrimaryGroupSID"] = self.id(via)
        elif step in ("unit", "policy"):
            self.add("ous", via)
            self.records[victim]["ContainedBy"] = ref(self.id(via))
            if step == "policy":
                self.add("gpos", f"{via}-policy")
                self.records[via]["Links"] = [{"GUID": self.id(f"{via}-policy")}]
            self.link(user, "GenericAll", via if step == "unit" else f"{via}-policy")
        else:
            self.add_computer(via)
            self.change(f"DA AdminTo {via}; {via} HasSession {victim}")
            self._reach_computer(step, user, via)

    def _reach_computer(self, step, user, name):
        own, computer = self.records[user], self.records[name]
        if step == "AdminTo":
            self.link(user, step, name)
        elif step == "CanRDP":
            group = wrapped(ref(self.id(user)), ObjectIdentifier=f"{self.id(name)}-555")
            computer["LocalGroups"].append(group)
        elif step == "AllowedToAct":
            computer[step] = [ref(self.id(user))]
        elif step == "AllowedToDelegate":
            own[step] = [ref(self.id(name))]
        else:
            own["SPNTargets"] = [{"ComputerSID": self.id(name), "Service": step}]


def outcome(folder, documents):
    try:
        scenario = load_documents(folder, documents)
    except NoRoleError:
        return "refused"
    if rate_without(scenario.instance):
        return "path, with a gap" if scenario.coverage.gaps else "path"
    return "no path, with a gap" if scenario.coverage.gaps else "all-clear"


@pytest.mark.parametrize("seed", range(2 * len(STEPS)))
def test_no_loss_turns_a_path_into_an_all_clear(tmp_path, seed):
    # A file that does not count a lost record hides the loss, unless the record's parent lists it.
    lists_children = seed >= len(STEPS)
    methods = None if lists_children else ALL_METHODS
    documents = filled_in(Chain(seed).documents(), methods, lists_children)
    assert outcome(tmp_path, documents) == "path"
    rng, outcomes = random.Random(seed), Counter()
    every = list(losses(documents, mend_counts=lists_children))
    of_the_path = [each for each in every if each[0][1].startswith(("u", "x"))]
    for label, make in rng.sample(of_the_path, 10) + rng.sample(every, 3):
        found = outcome(tmp_path, shuffled(make(), rng))
        assert found != "all-clear", label
        outcomes[found] += 1
    assert outcomes["no path, with a gap"], "no loss cut the path, so this seed tests nothing"


def contents(directory):
    """All that was read, by ids and in no order."""
    ids = [known.id for known in directory.objects]
    edges = zip(directory.tails, directory.kinds, directory.heads, strict=True)
    return (
        {known.id: known for known in directory.objects},
        Counter((ids[tail], kind, ids[head]) for tail, kind, head in edges),
        {field: directory.collected(field) for field in Field},
        (directory.omissions, directory.recorded),
    )


@pytest.mark.parametrize("seed", range(10))
def test_order_changes_nothing_that_is_read(tmp_path, seed):
    rng = random.Random(seed)
    documents = filled_in(Chain(seed).documents())
    for document in shuffled(documents, rng)[:4] * 2:
        twins = shuffled([document], rng)[0]["data"][:3]
        for twin in twins:
            twin["Properties"] |= {"name": rng.choice("AB"), "enabled": rng.random() < 0.5}
            twin["Properties"].pop(rng.choice(["distinguishedname", "domainsid"]), None)
        documents.append(file(document["meta"]["type"], *twins))
    for domain in "CAB":
        place = {"name": domain, "domain": domain, "distinguishedname": f"CN=G,DC={domain}"}
        aces = [{"PrincipalSID": f"S-1-5-21-{ord(domain)}-512", "RightName": "Owns"}, None]
        unit = {"ObjectIdentifier": domain, "Properties": place, "Links": [{"GUID": "G"}]}
        policy = {"ObjectIdentifier": "G", "Properties": place, "Aces": aces[: rng.randint(1, 2)]}
        documents += [file("ous", unit), file("gpos", policy)]
    expected = contents(read(tmp_path, *documents))
    assert {"G", "G@B", "G@C"} < expected[0].keys()
    for _ in range(5):
        assert contents(read(tmp_path, *shuffled(documents, rng))) == expected
