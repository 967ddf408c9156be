"""JSON as networkx, D3 and Cytoscape write it: nodes and links, or each node's neighbours."""

import json
import re
from typing import Any, cast

from ..draft import Draft
from ..source import MAX_NESTING, Source

Object = dict[str, Any]

_ENDS = ("source", "target")


def read(source: Source) -> list[Draft]:
    document = _as_nodes_and_links(source, _parse(source))
    keys = [key for key in ("links", "edges") if key in document]
    if len(keys) != 1 or "nodes" not in document:
        raise source.error("expected an object with 'nodes', and either 'links' or 'edges'")
    directed = document.get("directed")
    if directed is not None and not isinstance(directed, bool):
        raise source.error(f"'directed' must be true or false, not {directed!r:.40}")

    draft = Draft(source, "node-link JSON")
    nodes, links = _objects(source, document, "nodes"), _objects(source, document, keys[0])
    ends = [link.get(end) for link in links for end in _ENDS]
    ids = [node.get("id", node.get("name")) for node in nodes]
    # D3 and networkx 1 refer to a node by its place in the list.
    by_place = all(type(end) is int for end in ends) and not any(
        type(node.get("id")) is int or str(node.get("id")).isdecimal() for node in nodes
    )
    for place, id in enumerate(ids):
        draft.declare(place if by_place else _flat(id), place if id is None else _flat(id))
    for link in links:
        sender, receiver = (draft.declared(_flat(link.get(end))) for end in _ENDS)
        attributes = {k: str(v) for k, v in link.items() if k not in _ENDS and v is not None}
        if draft.has_link(attributes):
            draft.link(sender, receiver, directed)
    return [draft]


def _as_nodes_and_links(source: Source, document: Object) -> Object:
    if isinstance(elements := document.get("elements"), dict):  # Cytoscape
        parts: Object = {"edges": [], **cast("Object", elements)}
        nodes, edges = (
            _objects(
                source, {key: [item.get("data") for item in _objects(source, parts, key)]}, key
            )
            for key in ("nodes", "edges")
        )
        groups = {str(node["parent"]) for node in nodes if "parent" in node}
        nodes = [node for node in nodes if str(node.get("id")) not in groups]
        return {"directed": document.get("directed"), "nodes": nodes, "edges": edges}
    if isinstance(document.get("adjacency"), list) and "nodes" in document:  # networkx
        nodes, lists = _objects(source, document, "nodes"), document["adjacency"]
        if len(nodes) != len(lists):
            raise source.error("'adjacency' must have a list for each node")
        links = [
            {key: value for key, value in other.items() if key != "id"}
            | {"source": node.get("id"), "target": other.get("id")}
            for node, others in zip(nodes, lists, strict=True)
            for other in _objects(source, {"adjacency": others}, "adjacency")
        ]
        return {"directed": document.get("directed"), "nodes": nodes, "links": links}
    if document.keys() == {"links"} or document.keys() == {"edges"}:  # The ends are the nodes.
        [key] = document
        links = _objects(source, document, key)
        ends = (link[end] for link in links for end in _ENDS if end in link)
        names = {source.name(_flat(end)): end for end in ends}
        return {"nodes": [{"id": end} for end in names.values()], "links": links}
    if document and {"nodes", "links", "edges"}.isdisjoint(document):  # Each node's neighbours.
        lists = document.items() if all(type(one) is list for one in document.values()) else ()
        pairs = [(i, source.name(j)) for i, others in lists for j in others]
        if not document.keys().isdisjoint(j for _, j in pairs):
            names = dict.fromkeys([*document, *(j for _, j in pairs)])
            links = [{"source": i, "target": j} for i, j in pairs]
            return {"nodes": [{"id": name} for name in names], "links": links}
    return document


def _parse(source: Source) -> Object:
    def without_repeats(pairs: list[tuple[str, Any]]) -> Object:
        if len(dict(pairs)) < len(pairs):
            raise ValueError("an object has the same key twice")
        return dict(pairs)

    depth = 0
    for token in re.finditer(r'"(?:[^"\\]|\\.)*+"?|[\[\]{}]', source.text):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if depth > MAX_NESTING:
            raise source.error(f"nested deeper than the limit of {MAX_NESTING}")
    try:
        document = json.loads(source.text, object_pairs_hook=without_repeats)
    except ValueError as error:
        raise source.error(f"not valid JSON: {error}") from None
    if isinstance(document, list) and source.text.lstrip("[ \t\n").startswith("{"):
        return {"edges": document}  # The records of pandas.
    return cast("Object", document) if isinstance(document, dict) else {}


def _objects(source: Source, document: Object, key: str) -> list[Object]:
    items = document.get(key)
    if not isinstance(items, list) or not all(type(item) is dict for item in document[key]):
        raise source.error(f"{key!r} must be a list of objects")
    return document[key]


def _flat(id: object) -> object:
    """networkx writes the node (0, 1) of a grid as [0, 1]."""
    return str(tuple(cast("list[object]", id))) if isinstance(id, list) else id
