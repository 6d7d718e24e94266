"""Reading GraphML, as Neo4j's apoc.export.graphml and networkx.write_graphml write it."""

import re
from typing import BinaryIO, NamedTuple, NoReturn
from xml.parsers import expat

from adrl.directory.model.collected import Directory
from adrl.directory.readers.exports.chunks import text_chunks
from adrl.directory.readers.exports.filegraph import FileGraph
from adrl.directory.readers.exports.properties import list_or_text
from adrl.errors import InputError

_DECLARED_ENCODING = re.compile(r"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_UNDIRECTED = (
    "the graph is undirected, but an attack follows each edge one way. "
    'Write a directed graph (edgedefault="directed"), with an edge for each way.'
)


def starts_graphml(start: str) -> bool:
    return start.lstrip().startswith("<") and bool(re.search(r"[<:\s]graphml[\s>]", start))


def read_graphml(start: str, stream: BinaryIO, directory: Directory) -> None:
    """Read GraphML from `stream`, piece by piece. `start` is the text at the start of the file."""
    reader = _Reader(directory)
    parser = expat.ParserCreate("utf-8", namespace_separator=" ")
    parser.buffer_text = True
    parser.StartElementHandler = reader.open
    parser.EndElementHandler = reader.close
    parser.CharacterDataHandler = reader.text.append
    parser.EntityDeclHandler = parser.SkippedEntityHandler = _refuse_entity
    # XML allows no blank lines before its declaration, but editors leave them. They are skipped,
    # and counted so that errors name the right line.
    blank_lines = 0
    for _, text in text_chunks(stream, _code_page(start)):
        if parser.CurrentByteIndex < 0:  # Nothing has been parsed yet.
            blank_lines += text[: len(text) - len(text.lstrip())].count("\n")
            text = text.lstrip()
        try:
            parser.Parse(text.encode(errors="replace"))
        except InputError as error:
            raise InputError(f"line {parser.CurrentLineNumber + blank_lines}: {error}") from None
        except expat.ExpatError as error:
            raise InputError(
                f"not valid XML at line {error.lineno + blank_lines}, column {error.offset + 1} "
                f"({expat.ErrorString(error.code)}). Mend it or export it again."
            ) from None
    try:
        parser.Parse(b"", True)
    except (expat.ExpatError, InputError):
        line = parser.CurrentLineNumber + blank_lines
        raise InputError(
            f"the XML is cut short or damaged at line {line}. Export it again."
        ) from None
    reader.graph.join(directory, ids_are_names=not reader.from_database)


def _code_page(start: str) -> str | None:
    """The legacy code page that the file declares, if any.

    A declared Unicode encoding gives None, because the file's first bytes show that more reliably.
    """
    declared = _DECLARED_ENCODING.match(start)
    if not declared or declared[1].lower().startswith("utf"):
        return None
    try:
        if b"<?xml".decode(declared[1]) == "<?xml":
            return declared[1]
    except (LookupError, UnicodeError):
        pass
    raise InputError(f"line 1 declares the unknown encoding {declared[1]!r}. Save it as UTF-8.")


def _refuse_entity(*_: object) -> NoReturn:
    raise InputError("XML entity declarations are not read. Export it without a DOCTYPE.")


class _Element(NamedTuple):
    """An XML element that has been opened and not yet closed."""

    tag: str
    attributes: dict[str, str]
    data: dict[str, str]
    """The values of the <data> and <default> elements found inside it so far."""


class _Reader:
    """Fills a `FileGraph` as the XML parser opens and closes elements."""

    def __init__(self, directory: Directory) -> None:
        self.graph = FileGraph()
        self.text: list[str] = []
        self.from_database = False
        """Whether any node has Neo4j labels. If so, the node ids are a database's, not names."""
        self._warn = directory.warn
        # The name that each <key> declares, by the element it is for and its id.
        self._names: dict[tuple[str, str], str] = {}
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self._directed: list[bool] = []  # One for each open <graph>, as graphs can be nested.
        self._open = [_Element("", {}, {})]

    def open(self, name: str, attributes: dict[str, str]) -> None:
        namespace, _, tag = name.rpartition(" ")
        if namespace and "graphdrawing.org" not in namespace:
            tag = ""
        if tag == "hyperedge":
            raise InputError("hyperedges are not read. Write each as ordinary edges.")
        if tag == "graph":
            self._directed.append(attributes.get("edgedefault", "").lower() == "directed")
        if tag in ("node", "edge") and self._open[-1].tag != "graph":
            raise InputError(f"<{tag}> must stand directly inside <graph>. Move it there.")
        if self._open[-1].tag == "graph" and tag not in ("node", "edge", "data", "desc"):
            self._warn("unknown GraphML elements left out")
        self._open.append(_Element(tag, attributes, {}))
        self.text.clear()

    def close(self, _: str) -> None:
        tag, attributes, data = self._open.pop()
        parent, _attributes, parent_data = self._open[-1]
        if tag == "data":
            key = _required(attributes, "key", tag)
            name = self._names.get((parent, key)) or self._names.get(("all", key))
            if name is None and parent in self._defaults and re.fullmatch(r"d\d+", key):
                raise InputError(f"no <key> for {parent}s has the id {key!r}. Export it again.")
            parent_data[name or key.lower()] = "".join(self.text).strip()
        elif tag == "default":
            parent_data["default"] = "".join(self.text).strip()
        elif tag == "key":
            self._declare(attributes, data.get("default"))
        elif tag == "node":
            self._add_node(attributes, self._defaults["node"] | data)
        elif tag == "edge":
            self._add_edge(attributes, self._defaults["edge"] | data)
        elif tag == "graph":
            self._directed.pop()
            for name in sorted(data.keys() & {"entries", "targets", "budget"}):
                self._warn(f"GraphML graph attributes left out, named {name!r}")
        self.text.clear()

    def _declare(self, attributes: dict[str, str], default: str | None) -> None:
        """Record the name and the default value that a <key> element declares."""
        key, scope = _required(attributes, "id", "key"), attributes.get("for", "all")
        name = self._names[scope, key] = attributes.get("attr.name", key).lower()
        for element, defaults in self._defaults.items():
            if default is not None and scope in (element, "all"):
                defaults[name] = default

    def _add_node(self, attributes: dict[str, str], data: dict[str, str]) -> None:
        labels = attributes.get("labels") or data.get("labels") or data.get("labelv")
        if not labels:  # APOC's other layouts put the labels under these keys, as ":Base:User".
            values = (data.get("type", ""), data.get("label", ""))
            labels = next((value for value in values if value.startswith(":")), None)
        self.from_database |= bool(labels)
        types = (labels or data.get("kind") or data.get("type") or "").split(":")
        properties = {key: list_or_text(value) for key, value in data.items() if key != "name"}
        properties["name"] = data.get("name")
        self.graph.add_node(_required(attributes, "id", "node"), types, properties)

    def _add_edge(self, attributes: dict[str, str], data: dict[str, str]) -> None:
        if attributes.get("directed", str(self._directed[-1])).lower() not in ("true", "1"):
            raise InputError(_UNDIRECTED)
        source, target = (_required(attributes, end, "edge") for end in ("source", "target"))
        kind = data.get("kind") or attributes.get("label") or data.get("label") or data.get("type")
        self.graph.add_edge(source, target, kind or data.get("labele", ""), data)


def _required(attributes: dict[str, str], name: str, tag: str) -> str:
    if not attributes.get(name):
        raise InputError(f"<{tag}> has no {name}. Mend it or export it again.")
    return attributes[name]
