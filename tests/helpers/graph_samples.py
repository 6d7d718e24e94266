"""One small directory, written in each graph format."""

import json
from xml.sax.saxutils import escape

from adrl.directory.readers.detect import read_directory

SECRET = "hunter2"
NODES = [
    ("S-1-5-21-1-1104", "User", "ZOË@LAB"),
    ("S-1-5-21-1-1105", "Computer", "PC.LAB"),
    ("S-1-5-21-1-512", "Group", "ADMINS@LAB"),
]
EDGES = [(0, "AdminTo", 1), (1, "GenericAll", 2)]
NAMED_EDGES = [(NODES[tail][2], kind, NODES[head][2]) for tail, kind, head in EDGES]


def properties(number):
    sid, _, name = NODES[number]
    return {"objectid": sid.lower(), "name": name, "description": SECRET, "enabled": True}


def apoc_node(own_id, *labels, **properties):
    return {"type": "node", "id": str(own_id), "labels": labels, "properties": properties}


def apoc_edge(tail, kind, head, **properties):
    ends = {"start": {"id": str(tail)}, "end": {"id": str(head)}}
    return {"type": "relationship", "label": kind, **ends, "properties": properties}


def lines(*records):
    return "".join(json.dumps(record, ensure_ascii=False) + "\n" for record in records)


def browser_node(number):
    labels = ["Base", NODES[number][1]]
    return {"identity": number, "labels": labels, "properties": properties(number)}


def browser_segment(tail, kind, head):
    """One step of a Neo4j Browser path, which walks its relationship backwards."""
    edge = {"identity": tail, "type": kind, "start": tail, "end": head, "properties": {}}
    return {"start": browser_node(head), "relationship": edge, "end": browser_node(tail)}


def legacy_node(number):
    sid, kind, name = NODES[number]
    return {"id": number, "type": kind, "label": name, "objectid": sid, "props": properties(number)}


def graphml(body, keys="", default="directed"):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{keys}\n'
        f'<graph id="G" edgedefault="{default}">\n{body}</graph>\n</graphml>\n'
    )


def graphml_node(number):
    data = "".join(
        f'<data key="{k}">{escape(str(v))}</data>' for k, v in properties(number).items()
    )
    return f'<node id="n{number}" labels=":Base:{NODES[number][1]}">{data}</node>\n'


RECORDS = [apoc_node(n, "Base", NODES[n][1], **properties(n)) for n in range(3)]
RECORDS += [apoc_edge(*edge, isinherited=False) for edge in EDGES]
CE_GRAPH = {
    "nodes": {
        str(n): {"label": name, "kind": kind, "objectId": sid, "properties": properties(n)}
        for n, (sid, kind, name) in enumerate(NODES)
    },
    "edges": [{"source": str(t), "target": str(h), "kind": k, "label": k} for t, k, h in EDGES],
}
LEGACY_EDGES = [{"source": t, "target": h, "etype": k, "label": f"{k} (1)"} for t, k, h in EDGES]
DOCUMENTS = {
    "apoc-array": RECORDS,
    "apoc-document": {"nodes": RECORDS[:3], "rels": RECORDS[3:]},
    "opengraph": {
        "graph": {
            "nodes": [
                {"id": sid.lower(), "kinds": [kind, "Base"], "properties": properties(n)}
                for n, (sid, kind, _) in enumerate(NODES)
            ],
            "edges": [
                {
                    "kind": kind,
                    "start": {"value": NODES[tail][0]},
                    "end": {"match_by": "name", "value": NODES[head][2]},
                }
                for tail, kind, head in EDGES
            ],
        }
    },
    "ce": CE_GRAPH,
    "ce-reply": {"data": CE_GRAPH},
    "legacy": {
        "nodes": [
            {**legacy_node(1), "folded": {"nodes": [legacy_node(0)], "edges": LEGACY_EDGES[:1]}},
            legacy_node(2),
        ],
        "edges": LEGACY_EDGES[1:],
        "spotlight": {},
    },
    "browser": [{"p": {"segments": [browser_segment(*edge)], "length": 1}} for edge in EDGES],
}
SAMPLES = {
    **{name: json.dumps(value, indent=1, ensure_ascii=False) for name, value in DOCUMENTS.items()},
    "apoc": lines(*RECORDS),
    "graphml": graphml(
        "".join(map(graphml_node, range(3)))
        + "".join(f'<edge source="n{t}" target="n{h}" label="{k}"/>\n' for t, k, h in EDGES)
    ),
    "csv": "source,kind,target,failure_rate,blockable,description\n"
    + "".join(f"{','.join(edge)},0.05,true,{SECRET}\n" for edge in NAMED_EDGES),
}


def read(folder, *contents):
    """Write each content (bytes, text or a JSON document) to a file, and read them together."""
    paths = [folder / f"file{number}" for number in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        content = content if isinstance(content, str | bytes) else json.dumps(content)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_directory(paths)


def named_edges(directory):
    """Each edge as (tail, kind, head), with the objects' names in place of their positions."""
    labels = [found.label for found in directory.objects]
    edges = zip(directory.tails, directory.kinds, directory.heads, strict=True)
    return [(labels[tail], kind, labels[head]) for tail, kind, head in edges]
