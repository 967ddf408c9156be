"""Parses graphs in JSON, as networkx, D3, Cytoscape and pandas write them.

The main form is *node-link*: `{"nodes": [{"id": ...}], "links": [{"source": ..., "target": ...}]}`.
Every other form is first converted to node-link.

`read_graph` calls `parse` for a file that matches `OPENING` or is named as JSON. It returns a list
of one `CandidateParse`, which holds the nodes and links.

A `Source` is a file's content, with the options that the user gave for reading it.
"""

import json
import re
from typing import Any, cast

from ...util.text_files import MAX_NESTING
from ..candidate import CandidateParse
from ..source import Source

OPENING = r'\s*((\[\s*)?\{\s*"|(\[\s*){3})'

JsonObject = dict[str, Any]

_ENDPOINT_KEYS = ("source", "target")
_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\]|\\.)*+"?|[\[\]{}]')


def parse(source: Source) -> list[CandidateParse]:
    document = _to_node_link(source, _load_json(source))
    link_keys = [key for key in ("links", "edges") if key in document]
    if len(link_keys) != 1 or "nodes" not in document:
        raise source.error("expected an object with 'nodes', and either 'links' or 'edges'")
    directed = document.get("directed")
    if directed is not None and not isinstance(directed, bool):
        raise source.error(f"'directed' must be true or false, not {directed!r:.40}")

    candidate = CandidateParse(source, "node-link JSON")
    nodes = _objects(source, document["nodes"], "nodes")
    links = _objects(source, document[link_keys[0]], link_keys[0])
    by_position = _links_refer_to_positions(nodes, links)
    for position, node in enumerate(nodes):
        node_id = _flatten(node.get("id", node.get("name")))
        name = position if node_id is None else node_id
        candidate.declare_node(position if by_position else node_id, name)
    for link in links:
        sender, receiver = (
            candidate.declared_name(_flatten(link.get(key))) for key in _ENDPOINT_KEYS
        )
        attributes = {
            key: str(value)
            for key, value in link.items()
            if key not in _ENDPOINT_KEYS and value is not None
        }
        if candidate.accept_attributes(attributes):
            candidate.add_link(sender, receiver, directed)
    return [candidate]


def _links_refer_to_positions(nodes: list[JsonObject], links: list[JsonObject]) -> bool:
    """Detect the style of D3 and networkx 1, where a link has its nodes' positions in the list."""
    if not all(type(link.get(key)) is int for link in links for key in _ENDPOINT_KEYS):
        return False
    ids = (node.get("id") for node in nodes)
    return not any(type(node_id) is int or str(node_id).isdecimal() for node_id in ids)


def _to_node_link(source: Source, document: JsonObject) -> JsonObject:
    """Convert any other known form. A document in no such form is returned as it is."""
    if isinstance(document.get("elements"), dict):
        return _from_cytoscape(source, document)
    if isinstance(document.get("adjacency"), list) and "nodes" in document:
        return _from_networkx_adjacency(source, document)
    if document.keys() in ({"links"}, {"edges"}):
        return _from_links_alone(source, document)
    if document and {"nodes", "links", "edges"}.isdisjoint(document):
        return _from_neighbour_lists(source, document) or document
    return document


def _from_cytoscape(source: Source, document: JsonObject) -> JsonObject:
    elements: JsonObject = {"edges": [], **document["elements"]}

    def data_of(key: str) -> list[JsonObject]:
        items = _objects(source, elements.get(key), key)
        return _objects(source, [item.get("data") for item in items], key)

    nodes, edges = data_of("nodes"), data_of("edges")
    group_ids = {str(node["parent"]) for node in nodes if "parent" in node}
    nodes = [node for node in nodes if str(node.get("id")) not in group_ids]
    return {"directed": document.get("directed"), "nodes": nodes, "edges": edges}


def _from_networkx_adjacency(source: Source, document: JsonObject) -> JsonObject:
    nodes, adjacency = _objects(source, document["nodes"], "nodes"), document["adjacency"]
    if len(nodes) != len(adjacency):
        raise source.error("'adjacency' must have a list for each node")
    links: list[JsonObject] = []
    for node, neighbours in zip(nodes, adjacency, strict=True):
        for neighbour in _objects(source, neighbours, "adjacency"):
            attributes = {key: value for key, value in neighbour.items() if key != "id"}
            links.append(attributes | {"source": node.get("id"), "target": neighbour.get("id")})
    return {"directed": document.get("directed"), "nodes": nodes, "links": links}


def _from_links_alone(source: Source, document: JsonObject) -> JsonObject:
    """Add the list of nodes, which are those that the links mention."""
    [(links_key, value)] = document.items()
    links = _objects(source, value, links_key)
    ids = (link[key] for link in links for key in _ENDPOINT_KEYS if key in link)
    id_by_name = {source.node_name(_flatten(node_id)): node_id for node_id in ids}
    return {"nodes": [{"id": node_id} for node_id in id_by_name.values()], "links": links}


def _from_neighbour_lists(source: Source, document: JsonObject) -> JsonObject | None:
    """Convert `{"a": ["b", "c"], ...}`. Return None unless some listed item is also a key."""
    if not all(type(value) is list for value in document.values()):
        return None
    pairs = [(node, source.node_name(item)) for node, items in document.items() for item in items]
    receivers = [receiver for _, receiver in pairs]
    if document.keys().isdisjoint(receivers):
        return None
    return {
        "nodes": [{"id": name} for name in dict.fromkeys([*document, *receivers])],
        "links": [{"source": sender, "target": receiver} for sender, receiver in pairs],
    }


def _load_json(source: Source) -> JsonObject:
    """Return the file's top object. A value of no known form gives {}, which `parse` refuses."""
    _check_nesting(source)
    try:
        document = json.loads(source.text, object_pairs_hook=_object_without_repeats)
    except ValueError as error:
        raise source.error(f"not valid JSON: {error}") from None
    if isinstance(document, list) and source.text.lstrip("[ \t\n").startswith("{"):
        return {"edges": document}  # pandas writes a table as a list with an object for each row.
    return cast("JsonObject", document) if isinstance(document, dict) else {}


def _check_nesting(source: Source) -> None:
    depth = 0
    for token in _STRING_OR_BRACKET.finditer(source.text):
        if token[0] in ("[", "{"):
            depth += 1
        elif token[0] in ("]", "}"):
            depth -= 1
        if depth > MAX_NESTING:
            raise source.error(f"nested deeper than the limit of {MAX_NESTING}")


def _object_without_repeats(pairs: list[tuple[str, Any]]) -> JsonObject:
    json_object = dict(pairs)
    if len(json_object) < len(pairs):
        raise ValueError("an object has the same key twice")
    return json_object


def _objects(source: Source, value: object, key: str) -> list[JsonObject]:
    """Return `value` if it is a list of objects. Otherwise raise an InputError that names `key`."""
    items = cast("list[Any]", value)
    if not isinstance(value, list) or not all(type(item) is dict for item in items):
        raise source.error(f"{key!r} must be a list of objects")
    return items


def _flatten(node_id: object) -> object:
    """Turn the id [0, 1], which networkx writes for a node of a grid, into the name "(0, 1)"."""
    return str(tuple(cast("list[object]", node_id))) if isinstance(node_id, list) else node_id
