"""Deciding which attacks were checked, from what the data lacks and what the policy leaves out."""

from collections.abc import Iterable, Iterator

from adrl.directory.attacks import ATTACKS
from adrl.directory.attacks.evidence import Evidence
from adrl.directory.attacks.needs import Need
from adrl.directory.build.scenario import Coverage, Gap
from adrl.directory.coverage.gaps import PERMISSION_KINDS, TRUST_KINDS, Survey
from adrl.directory.coverage.lack import (
    LOCAL_RIGHTS,
    MEMBERSHIPS,
    OTHERS,
    PERMISSIONS,
    SESSIONS,
    TRUSTS,
    Lack,
    some_of,
)
from adrl.directory.coverage.records import RecordSurvey
from adrl.directory.model.collected import Directory
from adrl.directory.policy.settings import DirectoryPolicy, read_directory_policy
from adrl.text import plain

# The attacks that are read and not derived, each with the kinds of edge that it walks.
_READ_ATTACKS = {
    MEMBERSHIPS: ("MemberOf",),
    PERMISSIONS: PERMISSION_KINDS,
    SESSIONS: ("HasSession",),
    LOCAL_RIGHTS: ("AdminTo", "CanRDP", "CanPSRemote", "ExecuteDCOM"),
    TRUSTS: TRUST_KINDS,
}
_READ_ATTACK_NEEDING = {
    Need.MEMBERSHIPS: MEMBERSHIPS,
    Need.SESSIONS: SESSIONS,
    Need.TRUSTED_DOMAINS: TRUSTS,
    Need.CONTAINMENT: OTHERS,
    Need.PERMISSIONS: PERMISSIONS,
    Need.LOCAL_GROUPS: LOCAL_RIGHTS,
}


def assess_coverage(directory: Directory, evidence: Evidence, policy: DirectoryPolicy) -> Coverage:
    """Say which attacks were checked, and why each of the others was not."""
    survey, kinds = Survey(directory, evidence), _kinds_by_attack()
    gaps = list(_policy_gaps(policy, kinds))
    left_out = {attack for gap in gaps if gap.whole for attack in gap.attacks}
    records = RecordSurvey(directory, evidence, survey.kinds.values())
    of_records = [(list(kinds), lack) for lack in records.lacks()]
    for attacks, lack in (*_lacks(survey), *of_records):
        affected = [each for each in attacks if lack.only is None or each in lack.only]
        if wanted := tuple(each for each in affected if each not in left_out):
            reason = f"The data lacks {lack.what}."
            gaps.append(Gap(wanted, reason, lack.whole, lack.option, lack.missing, lack.total))
    if OTHERS not in left_out and (unrated := _unrated_kinds(directory, survey, policy)):
        reason = f"The policy gives no failure rate to {some_of(unrated)}."
        gaps.append(Gap((OTHERS,), reason, whole=False))

    affected_at_all = {attack for gap in gaps for attack in gap.attacks}
    exported = [each.kind for each in ATTACKS if survey.has_edges(each.kind)]
    exported = [kind for kind in exported if kind not in left_out]
    unchecked = {attack for gap in gaps if gap.whole for attack in gap.attacks} - {*exported}
    return Coverage(
        checked=tuple(each for each in kinds if each not in affected_at_all),
        checked_in_part=tuple(each for each in kinds if each in affected_at_all - unchecked),
        not_checked=tuple(each for each in kinds if each in unchecked),
        gaps=tuple(gaps),
        notes=tuple(_notes(directory, [kind for kind in exported if kind in affected_at_all])),
    )


def _kinds_by_attack() -> dict[str, tuple[str, ...]]:
    """Every attack, with the kinds of edge that it walks under the default policy."""
    derived = {attack.kind: (attack.kind,) for attack in ATTACKS}
    named = {kind for kinds in (_READ_ATTACKS | derived).values() for kind in kinds}
    rates = read_directory_policy(None).failure_rates
    others = tuple(kind for kind, rate in rates.items() if rate < 1 and kind not in named)
    return {**_READ_ATTACKS, OTHERS: others, **derived}


def _policy_gaps(policy: DirectoryPolicy, kinds: dict[str, tuple[str, ...]]) -> Iterator[Gap]:
    only = set(map(plain, policy.only_kinds))

    def is_left_out(kind: str) -> bool:
        return policy.failure_rates.get(kind) == 1 or bool(only and plain(kind) not in only)

    omitted = {attack: list(filter(is_left_out, each)) for attack, each in kinds.items()}
    whole = tuple(attack for attack in kinds if len(omitted[attack]) == len(kinds[attack]))
    if whole:
        reason = "The policy leaves attacks out, by only_kinds or a failure rate of 1."
        yield Gap(whole, reason, whole=True)
    for attack, each in omitted.items():
        if each and attack not in whole:
            yield Gap((attack,), f"The policy leaves out {some_of(each)}.", whole=False)
    if not policy.implicit_memberships and MEMBERSHIPS not in whole:
        reason = "The policy leaves out implicit memberships, such as that of Authenticated Users."
        yield Gap((MEMBERSHIPS,), reason, whole=False)


def _lacks(survey: Survey) -> Iterator[tuple[list[str], Lack]]:
    """Each thing that the data lacks, with the attacks that may need it."""
    needed = {*_READ_ATTACK_NEEDING, *(need for attack in ATTACKS for need in attack.needs)}
    by_need = {need: list(survey.lacks(need)) for need in Need if need in needed}
    attacks = ATTACKS
    if not survey.authorities and not by_need[Need.CERTIFICATE_SERVICES]:
        # No domain trusts a CA, which rules out the certificate attacks whatever else is missing.
        attacks = tuple(each for each in ATTACKS if Need.CERTIFICATE_SERVICES not in each.needs)
    for need, found in by_need.items():
        needing = [_READ_ATTACK_NEEDING[need]] if need in _READ_ATTACK_NEEDING else []
        needing += [attack.kind for attack in attacks if need in attack.needs]
        yield from ((needing, lack) for lack in found)


def _unrated_kinds(directory: Directory, survey: Survey, policy: DirectoryPolicy) -> list[str]:
    """The kinds of edge that were read, but of which neither the policy nor a file says a thing."""
    rated = {"", *map(plain, policy.failure_rates)}
    unrated = survey.kinds.keys() - rated
    if unrated:
        stated = {
            directory.kinds[edge]
            for edge, note in directory.notes.items()
            if note.traversable is not None or note.failure_rate is not None
        }
        unrated -= set(map(plain, stated))
    return sorted(survey.kinds[kind] for kind in unrated)


def _notes(directory: Directory, exported: Iterable[str]) -> Iterator[str]:
    if not directory.collector_files:
        yield "The data is an export or an edge list, so adrl cannot tell what was left out of it."
    if listed := ", ".join(exported):
        yield f"The data lists edges of {listed}. adrl uses them, but may not find any others."
