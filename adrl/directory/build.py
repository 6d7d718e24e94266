"""From a directory and a policy to a game."""

import dataclasses
from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any

import numpy as np

from adrl.directory.administrators import Administrators
from adrl.directory.collected import Directory
from adrl.directory.computed import OTHER_CERTIFICATE_ATTACKS, computed_links, merge_computed
from adrl.directory.findings import findings
from adrl.directory.grants import Graph, arrange
from adrl.directory.keep import Rights, apply_keep
from adrl.directory.links import How, Kinds, Links, read_links
from adrl.directory.memberships import Members, implicit_memberships, structural
from adrl.directory.origins import trace_inherited, trace_protected
from adrl.directory.policy import Policy, unknown_kinds
from adrl.directory.principals import Principals
from adrl.directory.rates import price
from adrl.directory.roles import Roles
from adrl.directory.scenario import Revocation, Scenario
from adrl.directory.well_known import name_well_known
from adrl.game.instance import DEFAULT_BUDGET, Instance
from adrl.generators.protocol import draw_trial


def build_scenario(
    directory: Directory,
    policy: Policy,
    *,
    budget: int = DEFAULT_BUDGET,
    entries: Sequence[Hashable] | None = None,
    targets: Sequence[Hashable] | None = None,
    keep: Sequence[str] = (),
    trial: int = 0,
) -> Scenario:
    """`entries` and `targets` replace the policy's, and `keep` adds to it."""
    ids = [known.id for known in directory.objects]
    kinds = Kinds(policy.failure_rates)
    principals = Principals(directory.objects)
    name_well_known(principals)
    links = trace_inherited(read_links(directory, kinds), kinds, directory)
    implied = links[:0]
    if policy.implicit_memberships:
        implied = implicit_memberships(links, kinds, principals)
        links = np.concatenate([links, implied])
    members = Members(links, kinds, len(ids))
    roles = Roles(principals, members, policy)
    trace_protected(links, principals, principals.mask(roles.privileged(roles.tier_zero)))
    computed = computed_links(links, kinds, principals, members)
    if policy.only_kinds:
        computed = computed[kinds.among(computed["kind"], *policy.only_kinds)]
    links = merge_computed(links, computed, kinds, principals)

    rates, revocable, left_out = price(links, kinds, policy, structural(links, kinds, principals))
    links["rate"], links["blockable"] = rates, revocable
    links = links[rates < 1]
    graph = arrange(links, ids, kinds.names, share=not policy.random_protocol)

    ends, target_rule = roles.choose(policy.targets if targets is None else targets, "target")
    if policy.random_protocol and entries is None:
        starts, entry_rule = ends, f"drawn by the paper's protocol, trial {trial}"
    else:
        starts, entry_rule = roles.choose(policy.entries if entries is None else entries, "entry")
    instance = _instance(graph, ids, kinds, starts, ends, budget)
    if policy.random_protocol:
        drawn = draw_trial(instance, trial)
        instance = (
            drawn if entries is None else dataclasses.replace(drawn, entries=instance.entries)
        )
    idle: list[str] = []
    if rules := [*policy.keep, *keep]:
        instance, idle = apply_keep(instance, rules, _rights(graph, links), roles.names, kinds)
    privileged = roles.privileged([*roles.tier_zero, *ends])
    administrators = Administrators(links, kinds, principals, privileged, directory.positions)

    return Scenario(
        instance=instance,
        objects=dict(zip(ids, directory.objects, strict=True)),
        revocation=partial(_revocation, graph.grants, ids, kinds.names),
        demotions=administrators.demotions,
        files=tuple(directory.files),
        edges_by_kind=directory.edges_by_kind(),
        added_by_kind=kinds.count(_added(implied, computed)),
        entry_rule=entry_rule,
        target_rule=target_rule,
        findings=tuple(findings(instance, principals, members, privileged)),
        warnings=(
            *(f"{text[:1].upper()}{text[1:]}: {n:,}." for text, n in directory.warnings.items()),
            *unknown_kinds(policy, directory.kinds),
            *left_out,
            *[OTHER_CERTIFICATE_ATTACKS] * bool(principals.find("EnterpriseCA")),
            *roles.warnings,
            *idle,
        ),
    )


def _instance(
    graph: Graph, ids: list[str], kinds: Kinds, entries: list[int], targets: list[int], budget: int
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


def _rights(graph: Graph, links: Links) -> list[Rights]:
    """A right can be named as it is set, or by any edge that it gives."""
    return [
        Rights(graph.gates, links["holder"], links["right"], links["place"]),
        Rights(graph.gates, links["tail"], links["kind"], links["head"]),
    ]


def _revocation(grants: Links, ids: list[str], kinds: list[str], edge: int) -> Revocation:
    grant = grants[edge]
    how: Any = How(grant["how"]).name.lower()
    holder, place = ids[grant["holder"]], ids[grant["place"]]
    return Revocation(holder, kinds[grant["right"]], place, how, kinds[grant["kind"]])


def _added(*tables: Links) -> Any:
    """The kind of each distinct edge."""
    added = np.concatenate(tables)
    return np.unique(np.stack([added[name] for name in ("kind", "tail", "head")]), axis=1)[0]
