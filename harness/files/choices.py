"""What a user may say about a file that allows several readings."""

import json
import shlex
from collections.abc import Sequence
from dataclasses import dataclass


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

    def spell(self, **choices: str | float | bool | Sequence[str | int]) -> str:
        """These choices, as the user would type them."""
        if self.as_keys:
            keys = (f"{k} = {json.dumps(v, ensure_ascii=False)}" for k, v in choices.items())
            return " and ".join(keys)
        return " ".join(_flag(key, value) for key, value in choices.items())

    def name(self, key: str) -> str:
        return f"the key {key}" if self.as_keys else f"--{key.replace('_', '-')}"


def _flag(key: str, value: str | float | bool | Sequence[str | int]) -> str:
    if isinstance(value, bool):
        return f"--{key}" if value else f"--un{key}"
    text = str(value) if isinstance(value, str | float | int) else ",".join(map(str, value))
    return f"--{key.replace('_', '-')} {shlex.quote(text)}"
