"""Chooses the part of a file that has the graph: a sheet of a workbook, or a variable.

The module `variables` describes each part as a `Part`, and calls `candidates_from_parts`. The
result is a list of *candidate parses*, each with the nodes and links of one possible meaning. If
they give different graphs, the file is later refused, and the user selects a part with the option
`variable`. A candidate's `selected_by` has the options that select it, and its `doubt` is a reason
why it may be wrong.

A file often has a table of nodes or of coordinates beside its graph, and almost any two columns can
be read as links. So a part is never taken just because it is the only one that parses.
"""

import re
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from ...util.errors import InputError
from ..candidate import CandidateParse
from ..source import Source
from ..tables.columns import simplify_title
from .choose import Attempt

_NAME_OF_LINKS = re.compile(
    r".*(links|edges|arcs|(link|edge)list|adjacency|connections|kanten|verbindungen).*"
    r"|adj|link|edge|liens|arêtes|enlaces|aristas"
)
_NAME_OF_NODES = re.compile(
    r"(node|sensor)?(pos|positions?|coords?|coordinates|locations?|xyz?)|nodes?|nodelist|vertices"
    r"|knoten|noeuds|nœuds|nodos"
)
_MAX_UNREAD_NAMED = 20  # This many of the other parts are named to the user.


class Part(NamedTuple):
    """A sheet or a variable, which is parsed only when `candidates_from_parts` needs it."""

    parse: Attempt
    """Returns the part's candidates. Raises InputError if it cannot be read as a graph."""
    looks_like_graph: bool
    """Whether its form shows a graph, as a header with `source` and `target` does."""


def candidates_from_parts(
    source: Source, kind: str, parts: Mapping[str, Part]
) -> list[CandidateParse]:
    """Return the candidates of each part that could be the graph. Raises InputError.

    `source` is the file, with the user's options for reading it. `parts` has the parts by name, and
    `kind` is "sheet" or "variable".

    A part is *evident* if its form or its name shows a graph. If an evident part cannot be read,
    the whole file is refused. Any other part competes with the evident ones only if its links look
    like a network, as `_forms_network` decides.
    """
    if not parts:
        raise source.error(f"no {kind} in it could be a graph")
    if len(parts) == 1:
        return _parse_part(kind, next(iter(parts)), parts)

    evident: list[list[CandidateParse]] = []
    others: list[list[CandidateParse]] = []
    errors: list[InputError] = []
    for name, part in parts.items():
        simple_name = simplify_title(name)
        is_evident = part.looks_like_graph or bool(_NAME_OF_LINKS.fullmatch(simple_name))
        if _NAME_OF_NODES.fullmatch(simple_name) and not is_evident:
            continue
        try:
            (evident if is_evident else others).append(_parse_part(kind, name, parts))
        except InputError as error:
            option = source.choices.option_name("variable")
            errors.append(InputError(f"{error} (in the {kind} {name!r}; {option} selects another)"))
            if is_evident:
                raise errors[-1] from None

    undoubted = [candidates for candidates in others if not _is_doubted(candidates)]
    networks = [candidates for candidates in undoubted if any(map(_forms_network, candidates))]
    if evident:
        networks = [network for network in networks if not _lists_nodes_of(evident[0][0], network)]
    rivals = evident + networks  # These are the parts that could still be the graph.
    if not rivals and len(undoubted) == len(others) == 1 and not errors:
        rivals = undoubted
    if len(rivals) == 1:
        return rivals[0]
    if not rivals and not others:
        raise errors[0] if errors else source.error(f"no {kind} in it could be a graph")

    # No part is the clear choice. Give each candidate a doubt, so that the user is asked.
    doubt = source.error(f"cannot tell which {kind} is the graph")
    if errors and not rivals:
        doubt = errors[0]
    for candidates in rivals or others:
        if len(candidates) == 1 and not candidates[0].doubt:
            candidates[0].selected_by = {"variable": candidates[0].selected_by["variable"]}
        for candidate in candidates:
            candidate.doubt = doubt
    return [candidate for candidates in rivals or others for candidate in candidates]


def _parse_part(kind: str, name: str, parts: Mapping[str, Part]) -> list[CandidateParse]:
    """Parse one part, and record in its candidates which part it is and which were left unread."""
    candidates = list(parts[name].parse())
    if not name:  # The file is just one table or array.
        return candidates
    other_names = (other for other in parts if other != name)
    unread = [f"the {kind} {other!r}" for other in islice(other_names, _MAX_UNREAD_NAMED)]
    if unnamed_count := len(parts) - 1 - len(unread):
        unread.append(f"{unnamed_count:,} more")
    for candidate in candidates:
        candidate.format += f", {kind} {name!r}"
        candidate.selected_by = {"variable": name} | candidate.selected_by
        candidate.unread |= dict.fromkeys(unread)
    return candidates


def _is_doubted(candidates: Sequence[CandidateParse]) -> bool:
    """Return whether a part with these candidates may be no graph at all.

    If the part has several candidates, their doubts only ask which candidate is right.
    """
    return len(candidates) == 1 and candidates[0].doubt is not None


def _lists_nodes_of(graph: CandidateParse, part: Sequence[CandidateParse]) -> bool:
    """Detect a part with a row for each node of `graph`, such as its coordinates on a grid."""
    size = len(graph.nodes)
    return any(len(other.links) == size and len(other.nodes) != size for other in part)


def _forms_network(candidate: CandidateParse) -> bool:
    """Return whether the links look like a network, and not like facts about each node.

    The links of a network join all its nodes, or at least there are as many links as nodes. A
    table of nodes has a row for each node, beside values that are seldom nodes themselves.
    """
    links = [(sender, receiver) for sender, receiver, _ in candidate.links if sender != receiver]
    senders, receivers = {sender for sender, _ in links}, {receiver for _, receiver in links}
    if len(senders) == len(links):  # A ring or a tree also has a row for each node.
        return len(senders & receivers) >= len(receivers) / 2 > 0 and _is_connected(links)
    return len(links) >= len(senders | receivers) or _is_connected(links)


def _is_connected(links: Sequence[tuple[str, str]]) -> bool:
    """Return whether the links join all their nodes, if their directions are ignored."""
    neighbours: dict[str, list[str]] = {}
    for sender, receiver in links:
        neighbours.setdefault(sender, []).append(receiver)
        neighbours.setdefault(receiver, []).append(sender)
    unvisited = [links[0][0]]
    while unvisited:
        unvisited += neighbours.pop(unvisited.pop(), ())
    return not neighbours
