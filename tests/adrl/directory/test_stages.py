"""The stages from a directory to a scenario heed the attacks' records, and change no argument."""

import copy
from functools import partial

import numpy as np
import pytest

from adrl.directory.attacks import ATTACKS
from adrl.directory.attacks.certificates import UPN_MAPPING_VALUE, WEAK_BINDING_VALUE
from adrl.directory.build import assembly
from adrl.directory.coverage.gaps import _TEMPLATE_PROPERTIES
from adrl.directory.policy.settings import read_directory_policy
from adrl.directory.readers.detect import read_directory
from adrl.loading import build_scenario
from tests.helpers.directory_samples import SID, Domain, revocations
from tests.helpers.reference import SHARED, needs_shared

FOREST = SHARED / "collections" / "v6-specterops-forest"
POLICIES = (
    {"keep": "*,MemberOf,*", "block_costs": {"GenericAll": 2}},
    {"implicit_memberships": False, "failure_rates": {"DCSync": 0.5}},
    {},
)


def made_up():
    """A domain with a nameless group, a limited owner, a protected account and a way by stages."""
    domain = Domain().users("ANN", "BOB", "EVE").users("ROOT", admincount=True)
    domain.add("OWNER", "Group", "CORP-S-1-3-4")
    domain.add("ADMINSDHOLDER", "Container", "HOLDER", domain="CORP")
    domain.ids["NAMELESS"] = f"{SID}-519"
    domain.directory.position(domain.ids["NAMELESS"])
    return domain.edges(
        "ANN MemberOf IT, BOB MemberOf IT, IT GetChangesAll CORP, ANN GetChanges CORP,"
        "EVE Owns ANN, OWNER GenericAll ANN, BOB GenericAll NAMELESS, ROOT MemberOf DA,"
        "EVE WriteDacl ADMINSDHOLDER, EVE WriteDacl ROOT"
    ).directory


def forest():
    return read_directory([FOREST], False)


def described(scenario):
    instance = scenario.instance
    arrays = instance.tails, instance.heads, instance.failure_rates, instance.costs
    return (
        [array.tolist() for array in arrays],
        (instance.vertices, instance.kinds, instance.entries, instance.targets),
        (revocations(scenario), scenario.objects, scenario.warnings, scenario.coverage),
    )


@pytest.mark.parametrize("read", [made_up, pytest.param(forest, marks=needs_shared)])
def test_one_directory_serves_several_policies_and_stays_as_it_was(read):
    directory = read()
    before = copy.deepcopy(vars(directory))
    for settings in POLICIES:
        policy = read_directory_policy(settings)
        again = build_scenario(directory, policy)
        assert vars(directory) == before
        assert policy == read_directory_policy(settings)
        assert described(again) == described(build_scenario(read(), policy))


def test_coverage_looks_for_all_that_the_attacks_read():
    looked_for = {
        "GetChanges",
        "Enroll",
        UPN_MAPPING_VALUE,
        WEAK_BINDING_VALUE,
        *_TEMPLATE_PROPERTIES,
    }
    assert {name for attack in ATTACKS for name in attack.reads} == looked_for


def test_no_policy_makes_a_structural_attack_revocable():
    scenario = build_scenario(made_up(), read_directory_policy({"unrevocable_kinds": []}))
    edges = np.array(scenario.instance.kinds) == "ProtectAdminGroups"
    assert edges.any()
    assert not scenario.instance.blockable[edges].any()


def test_no_step_writes_to_the_links_that_it_is_given(monkeypatch):
    def with_locked_links(step, links, *others, **options):
        assert isinstance(links, np.ndarray)
        links.flags.writeable = False
        return step(links, *others, **options)

    expected = described(build_scenario(made_up(), read_directory_policy(None)))
    for name in (
        *("trace_inherited", "trace_policy_linking", "narrow_ownership", "trace_protected"),
        *("share_builtin_groups", "split_disabled", "narrow_containment", "find_outsiders"),
        *("merge_derived", "rate_links", "without_dead_ends", "arrange"),
    ):
        monkeypatch.setattr(assembly, name, partial(with_locked_links, getattr(assembly, name)))
    assert described(build_scenario(made_up(), read_directory_policy(None))) == expected
