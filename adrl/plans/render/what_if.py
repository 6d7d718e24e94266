"""What was assumed, and what that changes. Every report starts with this."""

from collections.abc import Iterator

from adrl.directory.build.scenario import Scenario
from adrl.plans.render.coverage import among_checked
from adrl.plans.render.sentences import counted, some_names
from adrl.plans.what_if import WhatIf, what_if
from adrl.reports.defense import fraction

_VERBS = {"add": "is granted", "remove": "loses"}


def what_if_lines(scenario: Scenario) -> list[str]:
    """Sentences on how the directory differs from its collection. There are none if it does not."""
    found, amendments = what_if(scenario), scenario.amendments
    lines = list(_sentences(found, scenario)) if found else []
    if amendments.collections > 1:
        lines.append(
            f"Sessions are from {amendments.collections:,} collections. Only the earlier ones show "
            f"{len(amendments.earlier_sessions):,} of {len(amendments.times_seen):,}."
        )
    return lines


def _sentences(found: WhatIf, scenario: Scenario) -> Iterator[str]:
    yield "What if: this report is not of the directory as it was collected."
    for each in found.assumed:
        change = f"{each.holder.label} {_VERBS[each.change]} {each.right} on {each.place.label}."
        if each.holder_rate_with != each.holder_rate_without:
            rates = fraction(each.holder_rate_without), fraction(each.holder_rate_with)
            change += f" The success rate from that holder goes from {rates[0]} to {rates[1]}."
        yield f"Assumed: {change} {each.remark}".strip()
    them = "it" if len(found.assumed) == 1 else "them"
    yield (
        f"Exposure of {counted(found.entry_count, 'entry', 'entries')}, before any revocation: "
        f"{fraction(found.exposure_without)} without {them}, {fraction(found.exposure_with)} with "
        f"{them}{among_checked(scenario.coverage)}."
    )
    for title, objects in (
        ("More exposed", found.entries_raised),
        ("Less exposed", found.entries_lowered),
        ("Would become administrators", found.new_admins),
        ("Would no longer be administrators", found.former_admins),
    ):
        if objects:
            yield f"{title} ({len(objects):,}): {some_names(objects)}."
    if found.new_admins:
        yield "That exposure counts an entry that becomes an administrator as fully exposed."
    if scenario.unassumed and scenario.unassumed.instance.entries != scenario.instance.entries:
        yield (
            "The figures below are for other entries, since administrators are left out. "
            "Do not compare them with the real directory's."
        )
