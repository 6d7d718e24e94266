"""Who has become an administrator or a target since an earlier plan."""

from collections.abc import Hashable, Iterable

from adrl.directory.build.scenario import Scenario
from adrl.directory.model.collected import Directory
from adrl.directory.model.links import Kinds, joined, read_links
from adrl.directory.model.memberships import Members, implicit_memberships
from adrl.directory.model.principals import DOMAIN_WIDE, Principals
from adrl.plans.comparison.stored import EarlierPlan, key_of
from adrl.plans.naming import NamedObject, named_object


def new_administrators(earlier: EarlierPlan, scenario: Scenario) -> list[NamedObject]:
    """The new administrators and targets, with groups first, since they explain their members."""
    targets_then = set(map(key_of, earlier.target_ids))
    directory = scenario.directory
    if earlier.baseline is None and directory is not None:
        # Such a plan lists neither its administrators nor its Tier Zero, which may have been less.
        promoted = earlier.known_entries() - set(map(key_of, scenario.instance.entries))
        found: set[Hashable] = (
            {*_members(directory, targets_then) & promoted} if promoted else set()
        )
    else:
        known = targets_then.union(earlier.baseline.administrators if earlier.baseline else ())
        now = {*scenario.administrators, *scenario.instance.targets}
        found = {each for each in now if key_of(each) not in known}
        found |= members_of_wide_groups(directory, found) - known
    named = (named_object(scenario, each) for each in found)
    return sorted(named, key=lambda each: (each.type != "Group", each.name, key_of(each.id)))


def members_of_wide_groups(directory: Directory | None, ids: Iterable[Hashable]) -> set[str]:
    """Who is in those of `ids` that are like Domain Users. `Scenario.administrators` omits them."""
    if directory is None:
        return set()
    objects = [directory.objects[directory.positions[key_of(each)]] for each in ids]
    wide = [objects[position].id for position in Principals(objects).find(*DOMAIN_WIDE)]
    return _members(directory, wide) if wide else set()


def _members(directory: Directory, groups: Iterable[str]) -> set[str]:
    """The groups and their members at any depth, with those that Windows implies."""
    kinds, objects = Kinds(()), directory.objects
    links = read_links(directory, kinds)
    links = joined([links, implicit_memberships(links, kinds, Principals(objects))])
    starts = (directory.positions[group] for group in groups if group in directory.positions)
    return {objects[each].id for each in Members(links, kinds, len(objects)).within(starts)}
