"""Building a scenario from a directory and a directory policy."""

import dataclasses
from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any

import numpy as np

from adrl.directory.attacks.evidence import Evidence
from adrl.directory.attacks.ways import Ways
from adrl.directory.build.administrators import Administrators
from adrl.directory.build.derivation import derive_links, merge_derived, without_dead_ends
from adrl.directory.build.findings import findings
from adrl.directory.build.grants import GatedGraph, arrange
from adrl.directory.build.inheritance import trace_inherited, trace_policy_linking, trace_protected
from adrl.directory.build.ownership import narrow_ownership, rights_of_owners
from adrl.directory.build.rates import rate_links
from adrl.directory.build.remote_desktop import narrow_remote_desktop
from adrl.directory.build.roles import Roles
from adrl.directory.build.scenario import Revocation, Scenario
from adrl.directory.coverage.statement import assess_coverage
from adrl.directory.model.collected import Directory
from adrl.directory.model.links import How, Kinds, Links, distinct_rows, read_links
from adrl.directory.model.memberships import Members, implicit_memberships, structural
from adrl.directory.model.principals import Principals
from adrl.directory.model.well_known import name_well_known
from adrl.directory.policy.keep import Rights, apply_costs, apply_keep
from adrl.directory.policy.settings import DirectoryPolicy, unknown_kinds
from adrl.game.instance import DEFAULT_BUDGET, Instance
from adrl.generators.protocol import draw_trial
from adrl.text import plain


def build_scenario(
    directory: Directory,
    policy: DirectoryPolicy,
    *,
    budget: int = DEFAULT_BUDGET,
    entries: Sequence[Hashable] | None = None,
    targets: Sequence[Hashable] | None = None,
    keep: Sequence[str] = (),
    trial: int = 0,
) -> Scenario:
    """Make the game that a policy gives for a directory.

    `entries` and `targets` replace the policy's own. `keep` adds to the policy's keep rules.
    `trial` seeds the draw, if the policy uses the paper's random protocol.
    """
    ids = [known.id for known in directory.objects]
    kinds = Kinds(policy.failure_rates)
    principals = Principals(directory.objects)
    name_well_known(principals)

    # Find every edge, and the right behind it.
    links = trace_inherited(read_links(directory, kinds), kinds, directory)
    links = trace_policy_linking(links, kinds, directory)
    implied = links[:0]
    if policy.implicit_memberships:
        implied = implicit_memberships(links, kinds, principals)
        links = np.concatenate([links, implied])
    members = Members(links, kinds, len(ids))
    links = narrow_ownership(links, kinds, principals, members)
    roles = Roles(principals, members, policy)
    trace_protected(links, principals, principals.mask(roles.privileged(roles.tier_zero)))
    ends, target_rule = roles.choose(policy.targets if targets is None else targets, "target")
    privileged = roles.privileged([*roles.tier_zero, *ends])
    evidence = Evidence(rights_of_owners(links, kinds, principals), kinds, principals, members)
    ways = Ways(evidence, kinds, principals.mask(ends), principals.mask(privileged))
    if _needs_logon_rights(directory, policy):
        links = narrow_remote_desktop(links, kinds, evidence, ways)
    derived = derive_links(evidence, ways, policy.only_kinds)
    links = merge_derived(links, derived, kinds, principals)

    # Keep the edges that an attacker can walk, and give each revocation one blockable edge.
    rating = rate_links(links, kinds, policy, structural(links, kinds, principals))
    links["rate"], links["blockable"] = rating.failure_rates, rating.revocable
    links = without_dead_ends(links[rating.failure_rates < 1], principals, ends)
    graph = arrange(
        links, ids, principals.stages, kinds.names, share_gates=not policy.random_protocol
    )

    # Choose where attacks start.
    if policy.random_protocol and entries is None:
        starts = ends  # An instance needs entries. The draw below replaces these.
        entry_rule = f"drawn by the paper's protocol, trial {trial}"
    else:
        starts, entry_rule = roles.choose(policy.entries if entries is None else entries, "entry")
    instance = _instance(graph, ids, kinds, starts, ends, budget)
    if policy.random_protocol:
        drawn = draw_trial(instance, trial)
        if entries is not None:
            drawn = dataclasses.replace(drawn, entries=instance.entries)
        instance = drawn

    rule_warnings: list[str] = []
    if rules := [*policy.keep, *keep]:
        instance, rule_warnings = apply_keep(
            instance, rules, _rights(graph, links), roles.names, kinds
        )
    if policy.block_costs:
        instance, cost_warnings = apply_costs(
            instance, policy.block_costs, _rights(graph, links), roles.names, kinds
        )
        rule_warnings += cost_warnings
    administrators = Administrators(links, kinds, principals, privileged, directory.positions)
    is_privileged_membership = kinds.among(graph.grants["right"], "MemberOf")
    is_privileged_membership &= principals.mask(privileged)[graph.grants["place"]]

    return Scenario(
        instance=instance,
        objects=dict(zip(ids, directory.objects, strict=True)),
        revocation=partial(_revocation, graph.grants, ids, kinds.names),
        demotions=administrators.demotions,
        privileged_memberships=tuple(np.flatnonzero(is_privileged_membership).tolist()),
        files=tuple(directory.files),
        edges_by_kind=directory.edges_by_kind(),
        added_by_kind=kinds.count(_kinds_of_distinct(implied, derived[~derived["is_leg"]])),
        entry_rule=entry_rule,
        target_rule=target_rule,
        findings=tuple(findings(instance, principals, members, privileged)),
        coverage=assess_coverage(directory, evidence, policy),
        warnings=(
            *directory.warning_sentences(),
            *unknown_kinds(policy, directory.kinds),
            *rating.warnings,
            *roles.warnings,
            *rule_warnings,
        ),
    )


def _needs_logon_rights(directory: Directory, policy: DirectoryPolicy) -> bool:
    """Whether CanRDP is walked, and comes from collectors. An export's is already narrowed."""
    is_walked = not policy.only_kinds or plain("CanRDP") in map(plain, policy.only_kinds)
    return is_walked and all(form.startswith("collector") for _, form in directory.files)


def _instance(
    graph: GatedGraph,
    ids: list[str],
    kinds: Kinds,
    entries: list[int],
    targets: list[int],
    budget: int,
) -> Instance:
    names = np.array([name or None for name in kinds.names], dtype=object)
    return Instance(
        vertices=(*ids, *graph.relays),
        tails=graph.tails,
        heads=graph.heads,
        failure_rates=graph.rates,
        blockable=graph.blockable,
        kinds=tuple(names[graph.kinds].tolist()),
        entries=tuple(ids[entry] for entry in entries),
        targets=tuple(ids[target] for target in targets),
        budget=budget,
        relays=graph.relays,
    )


def _rights(graph: GatedGraph, links: Links) -> list[Rights]:
    """The ways for a keep rule to name a right: where it is set, or by an edge it gives."""
    return [
        Rights(graph.gates, links["holder"], links["right"], links["place"]),
        Rights(graph.gates, links["tail"], links["kind"], links["goal"]),
        Rights(graph.gates, links["holder"], links["kind"], links["goal"]),
    ]


def _revocation(grants: Links, ids: list[str], kinds: list[str], edge: int) -> Revocation:
    """The revocation that blocks one of the instance's edges."""
    grant = grants[edge]
    how: Any = How(grant["how"]).name.lower()
    holder, place = ids[grant["holder"]], ids[grant["place"]]
    return Revocation(holder, kinds[grant["right"]], place, how, kinds[grant["kind"]])


def _kinds_of_distinct(*tables: Links) -> Any:
    """The kind of each distinct edge in these tables."""
    added = np.concatenate(tables)
    first_rows, _ = distinct_rows(added["kind"], added["tail"], added["goal"])
    return added["kind"][first_rows]
