"""`Page`, from which every HTML report is built.

Each `*_page.py` in this folder makes a `Page` and fills it. `write.py` then saves the text that
`Page.html` returns.

A report is one HTML file that needs nothing else: it has no script, it loads nothing, and its style
and figures are inside it. Every piece of text is escaped here, so callers pass users' names as they
are.
"""

import io
from collections.abc import Iterable, Sequence
from pathlib import Path

from ..figures.notebook import escaped
from ..figures.style import SIMULATED_MARK, Figure

FIGURES_FOLDER = "figures"

# These limits keep a page small enough for a browser, however large the run was.
MAX_TABLE_ROWS = 2000
MAX_TABLE_CHARACTERS = 400_000
MAX_LISTING_CHARACTERS = 50_000

# Without dates and versions in them, the same figure always gives the same files.
_NO_PDF_METADATA = {"CreationDate": None}
_NO_SVG_METADATA = {"Creator": None, "Date": None, "Format": None, "Type": None}

_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<link rel="icon" href="data:,">
"""


class Page:
    """A report that is being built.

    Add its parts from top to bottom with `heading`, `paragraph`, `facts`, `table`, `listing` and
    `figure`. Then call `html` for the finished text. `figure_file` gives the path for an extra
    file, such as the data behind a figure.
    """

    def __init__(self, folder: Path, kind: str, headline: str, simulated: bool) -> None:
        """`folder` is where the report will go. `kind` says what it is about, such as "run".

        With `simulated`, every figure gets a mark that says that its data came from the simulator.
        """
        self._figures_folder = folder / FIGURES_FOLDER
        self._simulated = simulated
        self._title = escaped(f"iabc {kind}: {folder.resolve().name}")
        self._body = [f'<p class="kind">{self._title}</p><h1>{escaped(headline)}</h1>']

    def html(self) -> str:
        style = Path(__file__).with_name("report.css").read_text(encoding="utf-8")
        body = "\n".join(self._body)
        return f"{_HEAD}<title>{self._title}</title>\n<style>{style}</style>\n<main>{body}</main>\n"

    def heading(self, text: str) -> None:
        self._body.append(f"<h2>{escaped(text)}</h2>")

    def paragraph(self, text: str, warning: bool = False) -> None:
        css_class = "warning" if warning else "plain"
        self._body.append(f'<p class="{css_class}">{escaped(text)}</p>')

    def facts(self, lines: Iterable[tuple[str, str]]) -> None:
        """Add lines that each have a label and a text."""
        items = (f"<dt>{escaped(label)}</dt><dd>{escaped(text)}</dd>" for label, text in lines)
        self._body.append(f"<dl>{''.join(items)}</dl>")

    def table(self, rows: Sequence[Sequence[str]], folded_as: str = "") -> None:
        """Add a table whose first row has the titles. A long table is cut short.

        With `folded_as`, only that text shows until the reader clicks on it.
        """
        titles, *data_rows = rows
        shown: list[str] = []
        characters = 0
        for row in data_rows[:MAX_TABLE_ROWS]:
            shown.append(_html_row("td", row))
            characters += len(shown[-1])
            if characters > MAX_TABLE_CHARACTERS:
                break
        table = f'<div class="wide"><table>{_html_row("th", titles)}{"".join(shown)}</table></div>'
        if len(shown) < len(data_rows):
            table += f"<p>The first {len(shown):,} of {len(data_rows):,} rows.</p>"
        if folded_as:
            table = f"<details><summary>{escaped(folded_as)}</summary>{table}</details>"
        self._body.append(table)

    def listing(self, text: str) -> None:
        """Add the text of a file, in a font of fixed width."""
        if len(text) > MAX_LISTING_CHARACTERS:
            text = text[:MAX_LISTING_CHARACTERS] + "\n… (the file goes on)"
        self._body.append(f"<pre>{escaped(text)}</pre>")

    def figure(self, name: str, figure: Figure, caption: str) -> None:
        """Add a Matplotlib figure, and also write it to the files `name`.svg and `name`.pdf."""
        if self._simulated:  # The mark is in the figure, so a copy of the figure has it too.
            figure.suptitle("simulated", x=0.995, ha="right", **SIMULATED_MARK)
        figure.savefig(self.figure_file(f"{name}.pdf"), dpi=200, metadata=_NO_PDF_METADATA)
        svg = _svg_element(figure)
        self.figure_file(f"{name}.svg").write_text(svg, encoding="utf-8")
        files = f"<code>{FIGURES_FOLDER}/{name}.svg</code>, <code>.pdf</code>"
        self._body.append(
            f"<figure>{svg}<figcaption>{escaped(caption)} {files}</figcaption></figure>"
        )

    def figure_file(self, name: str) -> Path:
        """Return the path for a file among the figures. Their folder is made if it is missing."""
        self._figures_folder.mkdir(exist_ok=True)
        return self._figures_folder / name


def _html_row(cell_tag: str, cells: Sequence[str]) -> str:
    html_cells = (f"<{cell_tag}>{escaped(cell)}</{cell_tag}>" for cell in cells)
    return f"<tr>{''.join(html_cells)}</tr>"


def _svg_element(figure: Figure) -> str:
    """Return the figure as SVG, without the XML prologue that HTML does not allow."""
    buffer = io.StringIO()
    figure.savefig(buffer, format="svg", dpi=150, metadata=_NO_SVG_METADATA)
    document = buffer.getvalue()
    return document[document.index("<svg") :]
