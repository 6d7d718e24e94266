"""All that a ticket says of a revocation: what to do, who loses by it, and how to undo it."""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from adrl.directory.build.scenario import Revocation, Scenario
from adrl.directory.model.wording import first_few
from adrl.directory.remedies.cautions import caution
from adrl.directory.remedies.impact import Census, Impact
from adrl.directory.remedies.instructions import instruction, undoing
from adrl.directory.remedies.surroundings import Grant, Surroundings


class Advice(NamedTuple):
    """Outside a directory, there is only the action, and a tool for the usual kinds of edge."""

    action: str
    note: str
    tool: str
    caution: str = ""
    impact: Impact = Impact(None, False, "")
    undo: str = ""
    related: tuple[str, ...] = ()
    """The ids of the templates, CAs and group policies that are concerned."""


def label_of(scenario: Scenario, vertex: Hashable) -> str:
    """The name of the object at a vertex, with what tells it from any other of that name."""
    known = scenario.objects.get(vertex)
    if known is None:
        return str(vertex)
    return scenario.evidence.principals.label(known) if scenario.evidence else known.label


def advise(scenario: Scenario, revocations: Sequence[Revocation]) -> Iterator[Advice]:
    """The advice for each of a plan's revocations, in order."""
    evidence, directory = scenario.evidence, scenario.directory
    if evidence is None or directory is None:
        yield from (Advice(*instruction(_named(scenario, each), ())) for each in revocations)
        return
    surroundings, objects = Surroundings(evidence), evidence.principals.objects
    census = Census(surroundings, directory)
    demotions = scenario.demotions(revocations) if scenario.demotions else {}
    for revocation in revocations:
        holder, right, place, how, enables = revocation
        named, known = _named(scenario, revocation), scenario.objects[place]
        grant = Grant(directory.positions[holder], right, directory.positions[place], how)
        action, note, tool = instruction(named, known.types, known.facts)
        notes, related = [note, scenario.remarks.get(enables, "")], []
        for lead, positions in surroundings.related(grant):
            ids = sorted(objects[position].id for position in positions)
            notes.append(_listing(lead, [label_of(scenario, each) for each in ids]))
            related += ids
        notes.append(scenario.amendments.note(holder, right, place))
        yield Advice(
            action=action,
            note=" ".join(filter(None, notes)),
            tool=tool,
            caution=caution(named, grant, surroundings, demotions.get(revocation)),
            impact=census.impact(grant),
            undo=undoing(named),
            related=tuple(related),
        )


def _named(scenario: Scenario, revocation: Revocation) -> Revocation:
    holder, place = label_of(scenario, revocation.holder), label_of(scenario, revocation.place)
    return revocation._replace(holder=holder, place=place)


def _listing(lead: str, labels: list[str]) -> str:
    return f"{lead} {first_few(sorted(labels))}".strip() + "."
