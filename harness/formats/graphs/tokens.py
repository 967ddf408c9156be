"""A cursor over the tokens of a file, for the two formats that have a grammar."""

import re
from collections.abc import Generator
from contextlib import contextmanager

from ...util.errors import InputError
from ..source import MAX_NESTING, Source


class Tokens:
    """`pattern` has one named group for each kind of token. Those named "skip" are skipped."""

    def __init__(self, source: Source, pattern: re.Pattern[str]) -> None:
        self.source = source
        self.kind = self.text = ""
        self.end = 0
        self._pattern = pattern
        self._start = self._depth = 0
        self.advance()

    def advance(self) -> str:
        """The current token's text. The next token becomes current; at the end its kind is ""."""
        taken, text = self.text, self.source.text
        self.kind = "skip"
        while self.kind == "skip":
            self._start = self.end
            found = self._pattern.match(text, self.end)
            if found is None and self.end < len(text):
                raise self.error(f"cannot read {text[self.end : self.end + 20]!r}")
            self.kind, self.text = (found.lastgroup or "", found[0]) if found else ("", "")
            self.end += len(self.text)
        return taken

    def take(self, *texts: str) -> str:
        """Advance if the current token is one of these, in any case. Returns it, or ""."""
        return self.advance().lower() if self.text.lower() in texts else ""

    def expect(self, text: str) -> None:
        if not self.take(text):
            raise self.expected(repr(text))

    def expected(self, what: str) -> InputError:
        found = f"{self.text!r:.40}" if self.kind else "the end of the file"
        return self.error(f"expected {what}, but found {found}")

    def error(self, message: str) -> InputError:
        return self.source.error(message, self.source.text.count("\n", 0, self._start) + 1)

    @contextmanager
    def nested(self) -> Generator[None]:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise self.error(f"nested deeper than the limit of {MAX_NESTING}")
        yield
        self._depth -= 1
