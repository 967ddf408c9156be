"""One HTML file that needs nothing else. Every piece of text that enters is escaped here."""

import io
from collections.abc import Iterable, Sequence
from pathlib import Path

from ..figures.notebook import escaped
from ..figures.style import GREY, Figure

FIGURES = "figures"
MAX_TABLE_ROWS = 2000
MAX_TABLE_CHARACTERS = 400_000
MAX_LISTING_CHARACTERS = 50_000

_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<link rel="icon" href="data:,">
"""


class Page:
    def __init__(self, folder: Path, kind: str, verdict: str, simulated: bool) -> None:
        self._figures = folder / FIGURES
        self._simulated = simulated
        self._title = escaped(f"iabc {kind}: {folder.resolve().name}")
        self._body = [f'<p class="kind">{self._title}</p><h1>{escaped(verdict)}</h1>']

    def html(self) -> str:
        style = Path(__file__).with_name("report.css").read_text(encoding="utf-8")
        body = "\n".join(self._body)
        return f"{_HEAD}<title>{self._title}</title>\n<style>{style}</style>\n<main>{body}</main>\n"

    def beside(self, name: str) -> Path:
        """Where a file that goes with the figures belongs."""
        self._figures.mkdir(exist_ok=True)
        return self._figures / name

    def heading(self, text: str) -> None:
        self._body.append(f"<h2>{escaped(text)}</h2>")

    def paragraph(self, text: str, warning: bool = False) -> None:
        kind = "warning" if warning else "plain"
        self._body.append(f'<p class="{kind}">{escaped(text)}</p>')

    def facts(self, pairs: Iterable[tuple[str, str]]) -> None:
        items = "".join(f"<dt>{escaped(name)}</dt><dd>{escaped(text)}</dd>" for name, text in pairs)
        self._body.append(f"<dl>{items}</dl>")

    def table(self, lines: Sequence[Sequence[str]], folded_as: str = "") -> None:
        """The first line is the header."""
        rows, room = [_row("th", lines[0])], MAX_TABLE_CHARACTERS
        for line in lines[1 : MAX_TABLE_ROWS + 1]:
            rows.append(_row("td", line))
            if (room := room - len(rows[-1])) < 0:
                break
        table = f'<div class="wide"><table>{"".join(rows)}</table></div>'
        if len(rows) < len(lines):
            table += f"<p>The first {len(rows) - 1:,} of {len(lines) - 1:,} rows.</p>"
        if folded_as:
            table = f"<details><summary>{escaped(folded_as)}</summary>{table}</details>"
        self._body.append(table)

    def listing(self, text: str) -> None:
        more = "\n… (the file goes on)" * (len(text) > MAX_LISTING_CHARACTERS)
        self._body.append(f"<pre>{escaped(text[:MAX_LISTING_CHARACTERS] + more)}</pre>")

    def figure(self, name: str, figure: Figure, caption: str) -> None:
        """Also writes it as `name`.svg and `name`.pdf."""
        if self._simulated:  # In the figure itself, so that the mark goes wherever it is pasted.
            figure.suptitle("simulated", x=0.995, ha="right", color=GREY, size=8.5, style="italic")
        figure.savefig(self.beside(f"{name}.pdf"), dpi=200, metadata={"CreationDate": None})
        drawn, unsigned = io.StringIO(), dict.fromkeys(["Creator", "Date", "Format", "Type"])
        figure.savefig(drawn, format="svg", dpi=150, metadata=unsigned)
        svg = drawn.getvalue()[drawn.getvalue().index("<svg") :]
        self.beside(f"{name}.svg").write_text(svg, encoding="utf-8")
        files = f"<code>{FIGURES}/{name}.svg</code>, <code>.pdf</code>"
        self._body.append(
            f"<figure>{svg}<figcaption>{escaped(caption)} {files}</figcaption></figure>"
        )


def _row(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escaped(cell)}</{tag}>" for cell in cells) + "</tr>"
