"""Whom a certification authority allows to request certificates on behalf of others."""

from functools import partial

from adrl.directory.model.collected import Directory
from adrl.directory.model.properties import as_flag
from adrl.directory.readers.collector.fields import Fields, fields_of, text_of
from adrl.directory.readers.collector.identity import Identities


def read_restriction(restriction: Fields, authority: int, identities: Identities) -> None:
    """Add an edge from an allowed agent to its template, or to the authority for all templates.

    The edge waits until every file is read. An agent that came first here would change the order
    of the objects, which is the order of an instance's vertices.
    """
    if text_of(restriction, "accesstype").lower() != "accessallowedcallback":
        return
    directory = identities.directory
    agent, template = (_reference(restriction.get(key)) for key in ("agent", "template"))
    if text_of(agent, "objecttype").lower() == "localgroup":
        return  # The data does not say who is in it.
    agent_id, covered_id = (
        identities.qualified(text_of(each, "objectidentifier")) for each in (agent, template)
    )
    if as_flag("AllTemplates", restriction.get("alltemplates")):
        covered_id = directory.objects[authority].id
    if agent_id and covered_id:
        directory.deferred.append(partial(_add_edge, directory, agent_id, covered_id))
    else:
        words = "enrollment agent restrictions left out, as they are incomplete"
        directory.warn(words, directory.objects[authority].id)


def _reference(value: object) -> Fields:
    return {"objectidentifier": value} if isinstance(value, str) else fields_of(value)


def _add_edge(directory: Directory, agent_id: str, covered_id: str) -> None:
    agent, covered = directory.position(agent_id), directory.position(covered_id)
    directory.add_edge(agent, covered, "DelegatedEnrollmentAgent")
