"""Building a scenario from a directory and a directory policy."""

from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from adrl.directory.attacks.evidence import Evidence
from adrl.directory.attacks.ways import Ways
from adrl.directory.build.administrators import Administrators
from adrl.directory.build.containment import narrow_containment
from adrl.directory.build.controllers import share_builtin_groups
from adrl.directory.build.derivation import derive_links, merge_derived, without_dead_ends
from adrl.directory.build.disabled import split_disabled
from adrl.directory.build.findings import findings
from adrl.directory.build.grants import GatedGraph, arrange
from adrl.directory.build.inheritance import trace_inherited, trace_policy_linking
from adrl.directory.build.keeping import Matcher, Rights
from adrl.directory.build.lasting import LastingKeys
from adrl.directory.build.outsiders import find_outsiders
from adrl.directory.build.ownership import narrow_ownership, rights_of_owners
from adrl.directory.build.prerequisites import Prerequisites
from adrl.directory.build.protected import trace_protected
from adrl.directory.build.rates import rate_links
from adrl.directory.build.remote_desktop import narrow_remote_desktop
from adrl.directory.build.roles import Choice, Roles, uncollected_domains
from adrl.directory.build.scenario import Revocation, Scenario
from adrl.directory.build.wide_grants import spread_wide_grants
from adrl.directory.model.collected import Directory
from adrl.directory.model.links import (
    How,
    Kinds,
    Links,
    distinct_rows,
    joined,
    new_links,
    read_links,
)
from adrl.directory.model.memberships import Members, implicit_memberships, structural
from adrl.directory.model.well_known import named_principals
from adrl.directory.policy.settings import DirectoryPolicy, unknown_kinds
from adrl.game.instance import DEFAULT_BUDGET, Instance
from adrl.generators.protocol import draw_trial

_HOW_NAMES = {how.value: how.name.lower() for how in How}


def build_game(
    directory: Directory,
    policy: DirectoryPolicy,
    *,
    budget: int = DEFAULT_BUDGET,
    entries: Sequence[Hashable] | None = None,
    targets: Sequence[Hashable] | None = None,
    keep: Sequence[str] = (),
    existed: Callable[[str], bool] | None = None,
    former_entries: Collection[Hashable] = (),
    trial: int = 0,
) -> Scenario:
    """The game that a policy gives for a directory.

    `entries` and `targets` replace the policy's own. `keep` adds to the policy's keep rules.
    `existed` tells the name of a deleted object in those from a misspelt one.
    `former_entries` are the entries if the rules choose none, as all have become administrators.
    `trial` seeds the draw, if the policy uses the paper's random protocol.
    """
    ids, edges_by_kind = [known.id for known in directory.objects], directory.edges_by_kind()
    kinds, principals = Kinds(policy.failure_rates), named_principals(directory.objects)

    # Find the right behind each edge that was read.
    links = trace_inherited(read_links(directory, kinds), kinds, directory)
    links = trace_policy_linking(links, kinds, directory)
    implied = new_links([], [], 0)
    if policy.implicit_memberships:
        implied = implicit_memberships(links, kinds, principals)
        links = joined([links, implied])
    members = Members(links, kinds, len(ids))
    links = narrow_ownership(links, kinds, principals, members)
    links = trace_protected(links, kinds, principals, members)
    links, dormant = split_disabled(links, kinds, principals)

    # Choose where attacks end, and add those that follow from several rights together.
    roles = Roles(principals, members, policy, uncollected_domains(links, kinds, principals))
    ends, target_rule, _ = roles.choose(policy.targets if targets is None else targets, "target")
    privileged = roles.privileged([*roles.tier_zero, *ends])
    if policy.implicit_memberships:
        links = share_builtin_groups(links, kinds, principals, ends)
    rights = rights_of_owners(links, kinds, principals)
    evidence = Evidence(rights, kinds, principals, members, directory.wide_grants)
    ways = Ways(evidence, kinds, principals.mask(ends), principals.mask(privileged))
    links = spread_wide_grants(links, kinds, evidence, ways)
    # In an export, CanRDP is already narrowed.
    if policy.includes("CanRDP") and directory.collector_files.total() == len(directory.files):
        links = narrow_remote_desktop(links, kinds, evidence, ways)
    if policy.includes("Contains"):
        links = narrow_containment(links, kinds, evidence, ways, directory)
    derived = derive_links(evidence, ways, policy)
    links = merge_derived(links, derived, kinds, principals)
    principals = principals.with_stages(len(ways.stages))

    # Keep the edges that an attacker can walk, and give each revocation one blockable edge.
    links, rate_warnings = rate_links(links, kinds, policy, structural(links, kinds, principals))
    links = without_dead_ends(links, principals, ends)
    graph = arrange(links, ids, ways.stages, kinds.names, share_gates=not policy.random_protocol)

    # Choose where attacks start.
    if policy.random_protocol and entries is None:
        # An instance needs entries. The draw below replaces these.
        starts = Choice(ends, f"drawn by the paper's protocol, trial {trial}")
    else:
        promoted = [at for at in sorted(privileged) if ids[at] in former_entries]
        starts = roles.choose(policy.entries if entries is None else entries, "entry", promoted)
    kind_names = np.array([name or None for name in kinds.names], dtype=object)
    instance = Instance(
        vertices=(*ids, *graph.relays),
        tails=graph.tails,
        heads=graph.heads,
        failure_rates=graph.rates,
        blockable=graph.blockable,
        kinds=tuple(kind_names[graph.kinds].tolist()),
        entries=tuple(ids[start] for start in starts.positions),
        targets=tuple(ids[end] for end in ends),
        budget=budget,
        relays=graph.relays,
    )
    if policy.random_protocol:
        drawn = draw_trial(instance, trial)
        instance = drawn if entries is None else replace(drawn, entries=instance.entries)

    # Apply the keep rules and the costs.
    gates_for = Prerequisites(graph, links, rights, kinds, evidence).gates
    matcher = Matcher(
        _rights(graph, links), principals.objects, roles.names, kinds, gates_for, existed
    )
    instance, kept, lapsed, keep_warnings = matcher.keep(instance, policy.keep, keep)
    cost_warnings: list[str] = []
    if policy.block_costs:
        instance, cost_warnings = matcher.set_costs(instance, policy.block_costs)

    administrators = Administrators(links, kinds, principals, privileged, directory.positions)
    is_privileged_membership = kinds.among(graph.grants["right"], "MemberOf")
    is_privileged_membership &= principals.mask(privileged)[graph.grants["place"]]
    added = joined([implied, derived.compress(~derived["is_leg"])])
    distinct_added, _ = distinct_rows(added["kind"], added["tail"], added["goal"])
    outsiders = find_outsiders(
        links, kinds, principals, roles.privileged(roles.tier_zero), instance
    )
    remarks = {kind: " ".join(sorted(texts)) for kind, texts in ways.remarks.items()}
    return Scenario(
        instance=instance,
        directory=directory,
        evidence=evidence,
        policy=policy,
        kept=kept,
        lapsed=lapsed,
        administrators=frozenset(ids[position] for position in privileged),
        objects=dict(zip(ids, principals.objects, strict=True)),
        revocation=partial(_revocation, graph.grants, ids, ways.stages, kinds.names),
        lasting_key=LastingKeys(rights, kinds, principals, directory, ends).of,
        gate_count=len(graph.grants["right"]),
        demotions=administrators.demotions,
        privileged_memberships=tuple(np.flatnonzero(is_privileged_membership).tolist()),
        admin_members=administrators.members(),
        outsiders=tuple(outsiders),
        remarks=remarks,
        files=tuple(directory.files),
        edges_by_kind=edges_by_kind,
        added_by_kind=kinds.count(added["kind"][distinct_added]),
        entry_rule=starts.description,
        entries_are_owned=starts.is_by_owned_marks,
        target_rule=target_rule,
        findings=(
            *sorted(set().union(*ways.remarks.values())),
            *findings(instance, principals, members, privileged, outsiders, dormant),
        ),
        warnings=(
            *directory.warning_sentences(),
            *unknown_kinds(policy, directory.kinds),
            *(*rate_warnings, *roles.warnings, *keep_warnings, *cost_warnings),
        ),
    )


def _rights(graph: GatedGraph, links: Links) -> list[Rights]:
    """The ways for a keep rule to name a right: where it is set, or by an edge it gives."""
    return [
        Rights(graph.gates, links["holder"], links["right"], links["place"]),
        Rights(graph.gates, links["tail"], links["kind"], links["goal"]),
        Rights(graph.gates, links["holder"], links["kind"], links["goal"]),
    ]


def _revocation(
    grants: dict[str, Any], ids: list[str], stages: list[int], kinds: list[str], edge: int
) -> Revocation:
    """The revocation that blocks one of the instance's edges."""
    grant = {name: column.item(edge) for name, column in grants.items()}
    how: Any = _HOW_NAMES[grant["how"]]
    ends = grant["holder"], grant["place"]
    holder, place = (ids[end if end < len(ids) else stages[end - len(ids)]] for end in ends)
    right = kinds[grant["right"]] if max(ends) < len(ids) else ""
    return Revocation(holder, right, place, how, kinds[grant["kind"]])
