"""The options with which a user says how a file is to be read.

The file is a graph, or a table of the nodes' inputs. The user gives the options as flags
(`--no-link -1`) or as keys of a config (`no_link = -1`). Messages that suggest an option use
`Choices` to spell it in the form that this user needs.
"""

import json
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..util.errors import InputError

MAX_OFFERS = 8
"""A refusal lists at most this many ways to read the file, so that it fits on a screen."""

OptionValue = str | float | bool | Sequence[str | int]
Selection = Mapping[str, OptionValue]
"""The fields of `Choices`, with their values, that select one way to read a file."""


class AmbiguousFile(InputError):
    """The refusal of a file that can be read in several ways. `Choices.refusal` makes it."""

    selections: Sequence[Selection] = ()
    """The options that select each of those ways."""


@dataclass(frozen=True)
class Choices:
    """The user's options for one file. An option that is None was not given.

    The command line or the config loader creates it. The parsers find it as `source.choices`.
    """

    format: str | None = None
    """The name of the file's format, such as "graphml" or "matrix"."""
    columns: Sequence[str | int] | None = None
    """The columns to read, by their titles or by their positions counted from 1."""
    variable: str | None = None
    """The variable, sheet or graph to read, in a file that has several."""
    no_link: str | float | None = None
    """The weights that mean "no link", separated by commas."""
    directed: bool | None = None
    """Whether the links are directed. This overrides what the file says."""
    transpose: bool = False
    """Whether to reverse every link."""
    at: str | None = None
    """In a table of inputs that has values for several times, the time to use."""
    keeps_totals: bool | None = None
    """Whether a matrix's row and column of totals are read as one more node.

    This is set only to resume a *sweep*, a series of runs, that an older release began.
    """
    as_keys: bool = False
    """Whether the user writes the options as keys of a config, and not as flags."""

    def spell(self, **selection: OptionValue) -> str:
        """Return these options and their values as the user would type them."""
        if self.as_keys:
            return " and ".join(_as_key(option, value) for option, value in selection.items())
        return " ".join(_as_flag(option, value) for option, value in selection.items())

    def option_name(self, option: str) -> str:
        """Return how a message refers to an option: "the key no_link" or "--no-link"."""
        return f"the key {option}" if self.as_keys else f"--{option.replace('_', '-')}"

    def refusal(self, doubt: InputError, offers: Sequence[tuple[Selection, str]]) -> InputError:
        """Return the error that asks the user to choose how an ambiguous file is read.

        The message starts with `doubt`, which says what is unclear, and then has a line for each
        offer. An *offer* is one way to read the file: the options that select it, and a preview of
        the result.
        """
        previews = {self.spell(**selection): preview for selection, preview in offers[:MAX_OFFERS]}
        width = max(map(len, previews))
        lines = [f"  {options:<{width}}   {preview}" for options, preview in previews.items()]
        if len(offers) > MAX_OFFERS:
            lines.append(f"  and {len(offers) - MAX_OFFERS:,} more")
        request = "Say which is meant:" if len(previews) > 1 else "If this is meant, say so:"
        error = AmbiguousFile("\n".join([f"{doubt}. {request}", *lines]))
        error.selections = [selection for selection, _ in offers]
        return error


def _as_key(option: str, value: OptionValue) -> str:
    return f"{option} = {json.dumps(value, ensure_ascii=False)}"


def _as_flag(option: str, value: OptionValue) -> str:
    if isinstance(value, bool):
        return f"--{option}" if value else f"--un{option}"
    text = str(value) if isinstance(value, str | float | int) else ",".join(map(str, value))
    return f"--{option.replace('_', '-')} {shlex.quote(text)}"
