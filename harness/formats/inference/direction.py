"""Finds what an edge list says about the direction of its links.

A column may give the direction of each row, with words such as `Undirected` or `<-`. `edge_list`
calls `find_direction_column`, and then `apply` on the result. A comment may give the direction for
the whole file, and for that `edge_list` calls `directed_by_comment`.

A `Link` is a tuple of the sender, the receiver, and whether the link is directed (None if unknown).
A `Table` is the file, split into comments and rows of cells. A `TableBody` has the rows that hold
data, and gives them as `Column`s. Each of those has a title, and the text of one cell for each row.
"""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from ..candidate import Link
from ..tables.columns import Column, TableBody
from ..tables.table import Table


class LinkDirection(NamedTuple):
    """What one cell says about its link."""

    directed: bool
    is_reversed: bool = False
    """Whether the link goes from the second node of its row to the first."""


_FORWARD = LinkDirection(directed=True)
_BACKWARD = LinkDirection(directed=True, is_reversed=True)
_BOTH_WAYS = LinkDirection(directed=False)

_DIRECTION_BY_WORD = {
    **dict.fromkeys(["directed", "->", "-->", "→", "forward", "one-way", "oneway"], _FORWARD),
    **dict.fromkeys(["uni", "unidirectional"], _FORWARD),
    **dict.fromkeys(["<-", "<--", "←", "backward", "reverse"], _BACKWARD),
    **dict.fromkeys(["undirected", "mutual", "--", "<->", "<-->", "↔"], _BOTH_WAYS),
    **dict.fromkeys(["both", "bi", "bidirectional", "two-way", "twoway"], _BOTH_WAYS),
}
# A column with more distinct cells than this is skipped. The limit allows two spellings of each
# word, such as "Both" and "both".
_MAX_DISTINCT_CELLS = 2 * len(_DIRECTION_BY_WORD)
# Under these titles, a column answers with yes or no.
_DIRECTED_TITLES = ("directed", "isdirected", "oneway")
_UNDIRECTED_TITLES = ("undirected", "bidirectional", "symmetric", "mutual", "twoway")
_YES = ("true", "t", "yes", "y", "ja", "oui", "wahr", "vrai", "1", "1.0")
_NO = ("false", "f", "no", "n", "nein", "non", "falsch", "faux", "0", "0.0")
_SNAP_COMMENT = re.compile(r"[#%]\s*(?P<negation>un)?directed( graph|$)", re.IGNORECASE)


class DirectionColumn(NamedTuple):
    """A column that says which way each link goes, and the meaning of its words."""

    column: Column
    direction_by_word: Mapping[str, LinkDirection]

    def apply(self, links: Iterable[Link]) -> list[Link]:
        """Give each row's link its direction. A link whose cell says nothing stays as it is."""
        result: list[Link] = []
        for (first, second, directed), cell in zip(links, self.column.cells, strict=True):
            direction = self.direction_by_word.get(cell.casefold())
            if direction is None:
                result.append((first, second, directed))
            elif direction.is_reversed:
                result.append((second, first, direction.directed))
            else:
                result.append((first, second, direction.directed))
        return result


def find_direction_column(body: TableBody, taken: Collection[Column]) -> DirectionColumn | None:
    """Return the first column that gives directions, or None if there is no such column.

    The columns in `taken` are skipped, because the caller already reads them as something else.

    Under a title such as `directed` or `type`, one known word is enough evidence. Under any other
    title, all words must be known.
    """
    for column in body.columns:
        if column in taken or len(column.distinct_cells) > _MAX_DISTINCT_CELLS:
            continue
        words = {cell.casefold() for cell in column.distinct_cells} - {""}
        answers = _answers_under(column.simple_title)
        direction_by_word = _DIRECTION_BY_WORD | answers
        known = words & direction_by_word.keys()
        if known and (answers or known == words):
            return DirectionColumn(column, direction_by_word)
    return None


def directed_by_comment(table: Table) -> bool | None:
    """Return whether the first comment calls the graph directed, or None if it says nothing.

    The data sets of the SNAP collection start with a comment such as "# Directed graph".
    """
    if table.comments and (match := _SNAP_COMMENT.match(" ".join(table.comments[0].cells))):
        return match["negation"] is None
    return None


def _answers_under(title: str) -> dict[str, LinkDirection]:
    """Return what words for yes and no mean in a column with this title."""
    if title in _DIRECTED_TITLES:
        return {**dict.fromkeys(_YES, _FORWARD), **dict.fromkeys(_NO, _BOTH_WAYS)}
    if title in _UNDIRECTED_TITLES:
        return {**dict.fromkeys(_YES, _BOTH_WAYS), **dict.fromkeys(_NO, _FORWARD)}
    if title == "type":
        return {"true": _FORWARD, "false": _BOTH_WAYS}
    return {}
