"""`CandidateParse`: one possible meaning of a graph file, and how it becomes a graph.

A parser creates a candidate, adds nodes and links to it, and returns it. Where a file is ambiguous,
there is a candidate for each meaning, and `inference.choose` calls `finish` on each and compares
the graphs. The user's *options*, such as `columns` or `no_link`, say how to read the file. They are
in `source.choices`. A `Source` holds the file's content, and makes errors that name the file.

A *link* is what the file lists. It may be undirected, repeated or a self-loop. An *edge* belongs
to the finished graph, which is simple and directed. A link's *weight* is a value that the file
gives with it. The weight only decides whether the link exists, and the graph does not keep it.
"""

import math
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice

from ..model.graph import MAX_EDGES, MAX_NODES, Edge, Graph
from ..model.loaded_graph import LoadedGraph
from ..util.errors import InputError, counted, listing
from .choices import OptionValue
from .inference.times import is_time, merged_times_note
from .no_link import NoLinkValues, cell_value, parse_no_link
from .numbers import is_weight, to_weight
from .source import Source

PREVIEW_LINKS = 4
"""The user is shown this many links, to check that the file was read as it was meant."""

Link = tuple[str, str, bool | None]
"""The sender, the receiver, and whether the link is directed (None if the file does not say)."""
LabelledNode = tuple[str | None, str, int | None]
"""A node's id (None if it is missing), its label (perhaps empty), and its line in the file."""


@dataclass
class CandidateParse:
    """The nodes and links of a file under one interpretation. `finish` builds the graph.

    A parser first adds nodes: by name with `add_node`, or with `declare_node` if the links refer to
    ids. For each link it then asks `accept_weight` or `accept_attributes` whether the link exists,
    and if so calls `add_link`. A parser may also fill `nodes` and `links` directly.

    The methods raise InputError if the file contradicts this interpretation or exceeds a limit.
    Dicts whose values are None serve as sets that keep their order.
    """

    source: Source
    format: str
    """The description of the format that the user is shown."""
    selected_by: dict[str, OptionValue] = field(default_factory=dict[str, OptionValue])
    """The options with which the user can select this candidate."""
    doubt: InputError | None = None
    """The reason why this candidate might be wrong. `choose` shows it if it refuses the file."""
    no_link_values: NoLinkValues | None = None
    """The weights that mean "no link". If the parser gives none, the option `no_link` is used.

    Without that option this stays None, and then only a weight of 0 means "no link".
    """
    nodes: dict[str, None] = field(default_factory=dict[str, None])
    links: list[Link] = field(default_factory=list[Link])
    notes: dict[str, None] = field(default_factory=dict[str, None])
    """Warnings about what was guessed or left out."""
    unread: dict[str, None] = field(default_factory=dict[str, None])
    """The columns, attributes, variables and sheets that this candidate ignores."""
    replaced_ids: frozenset[str] = frozenset()
    """The ids of the nodes that are named by their labels instead."""
    _left_out_by_reason: dict[str, int] = field(default_factory=dict[str, int])
    _name_by_id: dict[str, str] = field(default_factory=dict[str, str])
    _first_time_by_attribute: dict[str, str] = field(default_factory=dict[str, str])

    def __post_init__(self) -> None:
        option = self.source.choices.no_link
        if self.no_link_values is None and option is not None:
            self.no_link_values = parse_no_link(option)

    def note(self, *messages: str) -> None:
        """Add warnings for the user. A repeated warning is kept only once."""
        self.notes |= dict.fromkeys(messages)

    def count_left_out_link(self, reason: str) -> None:
        """Count a link for a note such as "left out 3 links `reason`"."""
        self._left_out_by_reason[reason] = self._left_out_by_reason.get(reason, 0) + 1

    def note_left_out_groups(self, count: int) -> None:
        """Warn that groups were left out. A group is a box that an editor draws around nodes."""
        if count:
            self.note(f"left out {counted(count, 'group')}: a box around nodes is no node")

    def check_size(self, nodes: int = 0, edges: int = 0) -> None:
        """Refuse a size beyond the limits. Call this before building anything of that size."""
        if nodes > MAX_NODES:
            raise self.source.error(f"more nodes than the limit of {MAX_NODES:,}")
        if edges > MAX_EDGES:
            raise self.source.error(f"more edges than the limit of {MAX_EDGES:,}")

    # Nodes

    def add_node(self, name: str) -> None:
        self.nodes[name] = None
        if len(self.nodes) > MAX_NODES:
            self.check_size(nodes=len(self.nodes))

    def add_numbered_nodes(self, count: int, first: int) -> list[str]:
        """Add `count` nodes that are numbered from `first`, and return their names."""
        self.check_size(nodes=count)
        names = [str(number) for number in range(first, first + count)]
        self.nodes |= dict.fromkeys(names)
        return names

    def declare_node(self, raw_id: object, raw_name: object, line: int | None = None) -> None:
        """Add a node to which links refer by an id. `declared_name` looks the id up."""
        node_id, name = self.source.node_name(raw_id, line), self.source.node_name(raw_name, line)
        if node_id in self._name_by_id or name in self.nodes:
            raise self.source.error(f"the node {name!r} is declared twice", line)
        self._name_by_id[node_id] = name
        self.add_node(name)

    def declare_labelled_nodes(self, nodes: Sequence[LabelledNode]) -> None:
        """Declare all nodes. They are named by label if all labels differ, and else by id."""
        labels = [unicodedata.normalize("NFC", " ".join(label.split())) for _, label, _ in nodes]
        labels_are_names = len(set(labels) - {""}) == len(nodes)
        if any(labels) and not labels_are_names:
            self.note("some labels repeat or are missing, so nodes are named by id")
        for (node_id, _, line), label in zip(nodes, labels, strict=True):
            if node_id is None:
                raise self.source.error("a node has no id", line)
            self.declare_node(node_id, label if labels_are_names else node_id, line)

    def declared_name(self, raw_id: object, line: int | None = None) -> str:
        """Return the name of the node that was declared with this id."""
        if raw_id is None:
            raise self.source.error("an edge lacks its source or its target", line)
        node_id = self.source.node_name(raw_id, line)
        if node_id not in self._name_by_id:
            raise self.source.error(f"an edge names the undeclared node {node_id!r}", line)
        return self._name_by_id[node_id]

    # Weights

    def means_no_link(self, cell: str) -> bool:
        """Return whether this weight says that there is no link."""
        weight = to_weight(cell)
        if self.no_link_values is None:
            return weight == 0
        is_infinite_or_nan = bool(cell) and weight is not None and not math.isfinite(weight)
        return is_infinite_or_nan or cell_value(cell) in self.no_link_values

    def accept_weight(self, cell: str, line: int | None = None) -> bool:
        """Return whether a link with this weight exists. If not, count it as left out."""
        weight, choices = to_weight(cell), self.source.choices
        if self.no_link_values is not None:
            is_link = not self.means_no_link(cell)
            if is_link and weight == 0:
                option = choices.option_name("no_link")
                self.note(f"a weight of 0 is a link, as {option} does not list it")
        elif cell and (weight is None or not math.isfinite(weight)):
            option = choices.spell(no_link=f"{cell[:60]},0")
            raise self.source.error(
                f"a weight must be a finite number; found {cell!r:.60}; "
                f"if that means no link, give {option}",
                line,
            )
        else:
            is_link = weight != 0
        if not is_link:
            self.count_left_out_link("of weight 0" if weight == 0 else f"of weight {cell!r:.60}")
        return is_link

    def accept_attributes(self, attributes: Mapping[str, str], line: int | None = None) -> bool:
        """Return whether a link with these attributes exists. One of them may be its weight."""
        weight_key = self._weight_attribute(attributes)
        for key, text in attributes.items():
            if key != weight_key:
                self._leave_attribute_unread(key, text)
        if weight_key is None or weight_key not in attributes:
            return True
        self.selected_by["columns"] = ["source", "target", weight_key]
        return self.accept_weight(attributes[weight_key].strip(), line)

    def _weight_attribute(self, attributes: Mapping[str, str]) -> str | None:
        """Return the attribute that the user named, or else `weight`, or else a numeric `value`."""
        if columns := self.source.choices.columns:
            return str(columns[2]) if len(columns) == 3 else None
        for key in attributes:
            if key.lower() == "weight":
                return key
        return "value" if is_weight(attributes.get("value", "")) else None

    def _leave_attribute_unread(self, key: str, text: str) -> None:
        """Record an ignored attribute, and warn if it holds times, or a 0 that may be no link."""
        self.unread[repr(key[:60])] = None
        if is_time(key, text) and self._first_time_by_attribute.setdefault(key, text) != text:
            self.note(merged_times_note(f"{key!r:.60} seems to hold times"))
        choices = self.source.choices
        if not choices.columns and key.lower() not in ("id", "key") and to_weight(text) == 0:
            option = choices.spell(columns=["source", "target", key])
            self.note(
                f"some edges have 0 or false for {key!r:.60}, and were read as links; "
                f"if they are none, give {option}"
            )

    # Links

    def add_link(self, sender: str, receiver: str, directed: bool | None) -> None:
        """Add a link between two nodes that have been added before."""
        self.links.append((sender, receiver, directed))
        if len(self.links) > MAX_EDGES:
            self.check_size(edges=len(self.links))

    def add_drawn_link(
        self, tail: str, head: str, arrow_at_tail: bool, arrow_at_head: bool, directed: bool | None
    ) -> None:
        """Add a link from a file that describes a picture of the graph, as DOT and yEd's files do.

        The link is a line from `tail` to `head`. One arrow gives it a direction. No arrow or two
        arrows mean both ways. `directed` is what the file states apart from the arrows, or None if
        it states nothing.
        """
        is_one_way = arrow_at_tail != arrow_at_head
        is_reversed = is_one_way and arrow_at_tail
        if is_reversed:
            self.add_link(head, tail, True)
        else:
            self.add_link(tail, head, is_one_way)
        if is_reversed or is_one_way != bool(directed):
            self.note("followed the arrows as they are drawn")
        if is_one_way and directed is False:
            self.require_direction_option(
                "calls the graph undirected, but draws edges with one arrow"
            )

    def require_direction_option(self, contradiction: str) -> None:
        """Refuse a file that contradicts itself about direction, unless the user has settled it."""
        choices = self.source.choices
        if choices.directed is None:
            options = f"{choices.spell(directed=True)} or {choices.spell(directed=False)}"
            raise self.source.error(f"{contradiction}; give {options}")

    # The finished graph

    def finish(self) -> LoadedGraph:
        """Build the graph, with an account of how the file was read."""
        source = self.source
        if len(self.nodes) < 2:
            raise source.error(f"read as {self.format}, it has fewer than 2 nodes")
        self.check_size(len(self.nodes), len(self.links))
        edges, looped_nodes, parallel_count = self._simple_edges()
        direction, is_directed = self._describe_direction()
        graph = Graph.of(self.nodes, edges, directed=is_directed)

        description = [self.format, direction]
        if source.choices.transpose:
            description.append("transposed")
        notes = [*self.notes, *self._cleanup_notes(looped_nodes, parallel_count)]
        edges_per_link = 1 if graph.directed else 2
        return LoadedGraph(
            graph,
            f"{source.path} ({'; '.join(description)})",
            (*source.notes, *(f"{source.path}: {note}" for note in notes)),
            # The preview shows one edge for each link. An undirected link made two edges in a row.
            tuple(islice(edges, 0, PREVIEW_LINKS * edges_per_link, edges_per_link)),
            tuple(self.unread),
            self.replaced_ids,
        )

    def _simple_edges(self) -> tuple[dict[Edge, None], dict[str, None], int]:
        """Return the edges, the nodes that have self-loops, and the number of repeated links.

        The user's option on direction overrides the file. If neither the option nor the file gives
        a direction, a link is directed.
        """
        links, override = self.links, self.source.choices.directed
        if self.source.choices.transpose:
            links = reversed_links(links)
        edges: dict[Edge, None] = {}
        looped_nodes: dict[str, None] = {}
        parallel_count = 0
        for sender, receiver, directed_in_file in links:
            if sender == receiver:
                looped_nodes[sender] = None
                continue
            count_before = len(edges)
            edges[sender, receiver] = None
            directed = directed_in_file if override is None else override
            if directed is False:
                edges[receiver, sender] = None
            if len(edges) == count_before:
                parallel_count += 1
        return edges, looped_nodes, parallel_count

    def _describe_direction(self) -> tuple[str, bool]:
        """Return the words that the user is shown, and whether the graph counts as directed."""
        stated = {directed for _, _, directed in self.links}
        override = self.source.choices.directed
        if override is not None:
            words = "directed as asked" if override else "undirected as asked"
            file_says_the_opposite = (not override) in stated
            if file_says_the_opposite:
                words += ", although the file says otherwise"
            return words, override
        if stated <= {None}:
            return "directed by default", True
        if False not in stated:
            return "directed", True
        if stated == {False}:
            return "undirected", False
        return "both directed and undirected links", True

    def _cleanup_notes(self, looped_nodes: Mapping[str, None], parallels: int) -> Iterator[str]:
        if looped_nodes:
            yield f"dropped the self-loops at {listing(looped_nodes)}"
        if parallels:
            yield f"merged {counted(parallels, 'parallel link')}"
        for reason, count in self._left_out_by_reason.items():
            yield f"left out {counted(count, 'link')} {reason}"
        if alike := _find_similar_names(self.nodes):
            yield f"{alike[0]!r} and {alike[1]!r} look alike, but were read as two nodes"


def reversed_links(links: Iterable[Link]) -> list[Link]:
    """Return the links with each sender and receiver exchanged."""
    return [(receiver, sender, directed) for sender, receiver, directed in links]


def _find_similar_names(names: Iterable[str]) -> tuple[str, str] | None:
    """Find two names that differ only in case, spacing or a final dot, which suggests a typo."""
    first_spelling: dict[str, str] = {}
    for name in names:
        simplified = " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split())
        if first_spelling.setdefault(simplified, name) != name:
            return first_spelling[simplified], name
    return None
