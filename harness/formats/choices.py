"""What a user may say about a file that allows several readings."""

import json
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..util.errors import InputError

MAX_SHOWN = 8
Choice = str | float | bool | Sequence[str | int]
Selection = Mapping[str, Choice]
"""Some of the fields of `Choices`, with the values that select one reading."""


@dataclass(frozen=True)
class Choices:
    format: str | None = None
    columns: Sequence[str | int] | None = None
    """Titles, or places counted from 1."""
    variable: str | None = None
    no_link: str | float | None = None
    directed: bool | None = None
    transpose: bool = False
    as_keys: bool = False
    """Whether the user writes these as keys of a config, and not as flags."""

    def spell(self, **selection: Choice) -> str:
        """As the user would type it."""
        if self.as_keys:
            keys = (f"{k} = {json.dumps(v, ensure_ascii=False)}" for k, v in selection.items())
            return " and ".join(keys)
        return " ".join(_flag(key, value) for key, value in selection.items())

    def name(self, key: str) -> str:
        return f"the key {key}" if self.as_keys else f"--{key.replace('_', '-')}"

    def refusal(self, doubt: InputError, readings: Sequence[tuple[Selection, str]]) -> InputError:
        """`doubt`, and then each reading behind what selects it."""
        shown = {self.spell(**selection): gives for selection, gives in readings[:MAX_SHOWN]}
        width = max(map(len, shown))
        lines = [f"  {option:<{width}}   {gives}" for option, gives in shown.items()]
        lines += [f"  and {len(readings) - MAX_SHOWN:,} more"] * (len(readings) > MAX_SHOWN)
        ask = "Say which is meant:" if len(shown) > 1 else "If this is meant, say so:"
        return InputError("\n".join([f"{doubt}. {ask}", *lines]))


def _flag(key: str, value: Choice) -> str:
    if isinstance(value, bool):
        return f"--{key}" if value else f"--un{key}"
    text = str(value) if isinstance(value, str | float | int) else ",".join(map(str, value))
    return f"--{key.replace('_', '-')} {shlex.quote(text)}"
