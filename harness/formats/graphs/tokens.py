"""`Tokens`: a cursor over the tokens of a file, for the recursive parsers of DOT and GML."""

import re
from collections.abc import Generator
from contextlib import contextmanager

from ...util.errors import InputError
from ...util.text_files import MAX_NESTING
from ..source import Source

LEADING_COMMENTS = r"(?:\s+|(?:#|//).*|/\*(?s:.*?)\*/)*+"
"""A pattern for the white space and comments that may come before the first token."""


class Tokens:
    """Holds the current token as `kind` and `text`. Both are empty at the end of the file.

    `source` is the file. It has the file's text, and makes errors that name the file and a line.
    `pattern` has a named group for each kind of token. Tokens of the kind "skip" are passed over.

    A parser creates one `Tokens` for a file, and the first token is then current. The parser looks
    at `kind` and `text`, and moves on with `advance`, `accept` or `expect`. It wraps each recursive
    call in `with tokens.nested()`. For bad input, it raises what `unexpected` or `error` returns.
    """

    def __init__(self, source: Source, pattern: re.Pattern[str]) -> None:
        self.source = source
        self.kind = self.text = ""
        self.end = 0
        """The offset in the file's text at which the next token is looked for."""
        self._pattern = pattern
        self._start = self._depth = 0
        self.advance()

    def advance(self) -> str:
        """Move to the next token, and return the text of the one that was current."""
        passed, file_text = self.text, self.source.text
        self.kind = "skip"
        while self.kind == "skip":
            self._start = self.end
            match = self._pattern.match(file_text, self.end)
            if match is None and self.end < len(file_text):
                raise self.error(f"cannot read {file_text[self.end : self.end + 20]!r}")
            self.kind, self.text = (match.lastgroup or "", match[0]) if match else ("", "")
            self.end += len(self.text)
        return passed

    def accept(self, *texts: str) -> str:
        """Advance and return the token in lower case if it is one of these. Else return ''."""
        return self.advance().lower() if self.text.lower() in texts else ""

    def expect(self, text: str) -> None:
        """Advance past this token. Raises InputError if the current token is another."""
        if not self.accept(text):
            raise self.unexpected(repr(text))

    def unexpected(self, expected: str) -> InputError:
        """Return the error for a current token that is not what the grammar expects."""
        found = f"{self.text!r:.40}" if self.kind else "the end of the file"
        return self.error(f"expected {expected}, but found {found}")

    def error(self, message: str) -> InputError:
        """Return an error at the line of the current token."""
        return self.source.error(message, self.source.text.count("\n", 0, self._start) + 1)

    @contextmanager
    def nested(self) -> Generator[None]:
        """Count one level of nesting, so that a deep file is refused before the stack overflows."""
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise self.error(f"nested deeper than the limit of {MAX_NESTING}")
        yield
        self._depth -= 1
