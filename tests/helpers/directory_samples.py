"""Small directories, written by name, and independent ways to score them."""

import copy
import math

import networkx as nx

from adrl.directory.model.collected import Directory, EdgeNote
from adrl.directory.policy.settings import read_directory_policy
from adrl.loading import build_scenario

SID = "S-1-5-21-1-2-3"
INHERITED = {"inherited": True}


class Domain:
    """A small directory to build a test on.

    It starts with the domain CORP and the groups DA (Domain Admins), USERS (Domain Users), AUTH
    (Authenticated Users) and ALL (Everyone). Any other name in an edge becomes a new group.
    """

    def __init__(self):
        self.directory = Directory()
        self.ids = {}
        self.add("CORP", "Domain", SID)
        self.add("DA", "Group", f"{SID}-512")
        self.add("USERS", "Group", f"{SID}-513")
        self.add("AUTH", "Group", "CORP-S-1-5-11")
        self.add("ALL", "Group", "CORP-S-1-1-0")

    def add(self, name, kind, object_id=None, **facts):
        self.ids[name] = object_id or f"{SID}-{1000 + len(self.ids)}"
        position = self.directory.position(self.ids[name])
        self.directory.objects[position].learn([kind], {"name": name, **facts})
        return self

    def users(self, *names, **facts):
        for name in names:
            self.add(name, "User", **{"enabled": True, **facts})
        return self

    def at(self, name):
        if name not in self.ids:
            self.add(name, "Group")
        return self.directory.positions[self.ids[name]]

    def edges(self, text, **note):
        """Add edges written as "TAIL Kind HEAD", separated by commas."""
        for tail, kind, head in map(str.split, text.split(",")):
            self.directory.add_edge(
                self.at(tail), self.at(head), kind, EdgeNote(**note) if note else None
            )
        return self

    def scenario(self, policy=None, **options):
        return build_scenario(self.directory, read_directory_policy(policy), **options)


def names(scenario, vertices):
    return [scenario.objects[vertex].label for vertex in vertices]


def revocations(scenario, edges=None):
    """Everything that can be revoked, or just these blocked edges, as sorted text."""
    indices = (
        scenario.instance.blockable.nonzero()[0] if edges is None else [e.index for e in edges]
    )
    rows = []
    for holder, right, place, how, _ in map(scenario.revocation, indices):
        holder, place = names(scenario, [holder, place])
        suffix = "" if how == "direct" else f" ({how})"
        rows.append(f"{holder} {right} {place}{suffix}")
    return sorted(rows)


def graph_of(instance, without=()):
    """The instance in NetworkX. `without` lists edges to omit, as `Defense.to_dict` gives them."""
    gone = {(edge["source"], edge["target"], edge["kind"]) for edge in without}
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(instance.vertices)
    for edge, kind in enumerate(instance.kinds):
        ends = [instance.vertices[side[edge]] for side in (instance.tails, instance.heads)]
        shown = (*(instance.relays.get(end, end) for end in ends), kind)
        if not (instance.blockable[edge] and shown in gone):
            graph.add_edge(*ends, weight=-math.log(1 - instance.failure_rates[edge]))
    return graph


def rate(instance, without=()):
    """The attacker's success rate, computed by NetworkX."""
    lengths = nx.multi_source_dijkstra_path_length(graph_of(instance, without), instance.entries)
    return math.exp(-min(lengths.get(target, math.inf) for target in instance.targets))


def reaching(instance):
    """The entries that can reach a target."""
    backward = graph_of(instance).reverse()
    return set(nx.multi_source_dijkstra_path_length(backward, instance.targets)) & set(
        instance.entries
    )


SAFE_SETTINGS = {
    "AcceptsAnyAltName": {"isuserspecifiessanenabled": False},
    "NoSecurityExtension": {"nosecurityextension": False},
    "UPNCertificateMapping": {"certificatemappingmethodsraw": 0x18},
    "WeakCertificateBinding": {"strongcertificatebindingenforcementraw": 2},
}
# A controller shows the members of these groups as those of its local groups.
_BUILTIN = {
    "S-1-5-32-544": "AdminTo",
    "S-1-5-32-555": "CanRDP",
    "S-1-5-32-562": "ExecuteDCOM",
    "S-1-5-32-580": "CanPSRemote",
}


def carry_out(directory, plan):
    """A copy of the directory as it would be collected after these revocations."""
    ids = [known.id for known in directory.objects]
    tree = nx.DiGraph()
    tree.add_nodes_from(ids)
    edges = list(zip(directory.tails, directory.kinds, directory.heads, strict=True))
    tree.add_edges_from((ids[tail], ids[head]) for tail, kind, head in edges if kind == "Contains")
    controllers = {tail for tail, kind, _ in edges if kind == "DCFor"}
    below = {}
    for _, _, place, how, _ in plan:
        # A right inherited from an unknown ancestor is set on the place's parent or higher.
        tops = tree.pred[place] if how == "inherited_from_unknown" else [place]
        below[place, how] = {child for top in tops for child in nx.descendants(tree, top)}

    def is_revoked(tail, kind, head, note, holder, right, place, how, _):
        if right == "MemberOf" and (ids[tail], kind) == (holder, _BUILTIN.get(place[-12:])):
            domain = directory.objects[head].facts.get("domain")
            return head in controllers and note.set_on is None and place.startswith(f"{domain}-")
        if (ids[tail], kind.lower()) != (holder, right.lower()):
            return False
        if note.set_on is not None:
            return ids[note.set_on] == place
        if note.inherited:
            return ids[head] in below[place, how]
        if how == "inherited_from_unknown":
            return False
        stamp = directory.objects[directory.positions[place]].facts.get("distinguishedname", "")
        stamped = "ADMINSDHOLDER" in stamp and directory.objects[head].facts.get("admincount")
        return ids[head] == place or stamped

    after = copy.copy(directory)
    after.objects = copy.deepcopy(directory.objects)
    for _, right, place, _, _ in plan:
        in_every_controller = right in ("WeakCertificateBinding", "UPNCertificateMapping")
        changed = after.objects if in_every_controller else [after.objects[after.positions[place]]]
        for known in changed:
            known.facts.update(SAFE_SETTINGS.get(right, {}))
    after.tails, after.heads, after.kinds, after.notes = [], [], [], {}
    for edge, (tail, kind, head) in enumerate(edges):
        note = directory.notes.get(edge)
        if not any(is_revoked(tail, kind, head, note or EdgeNote(), *step) for step in plan):
            after.add_edge(tail, head, kind, note)
    return after
