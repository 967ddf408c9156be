"""node.toml: all that one node knows. docs/protocol.md lists the keys."""

import re
from typing import Annotated

from pydantic import AfterValidator, Field

from ...node.protocol.wire import Auth
from ...node.runtime.sockets import Address
from .schema import (
    EXTENDED,
    FORMAT,
    FaultySection,
    LoneModeName,
    Name,
    Positive,
    Seconds,
    Section,
    Size,
    Value,
)

NODE_FILE = "node.toml"
KEY_FILE = "node.key"
FOLLOWER_FILE = "follower.txt"
"""A file and not a key, so that the first release can still run the folder."""
FOLLOWER_TEXT = """\
Some nodes that this one depends on never hear from it, so it cannot learn when they plan to begin.
While this file is here, it begins only when its in-neighbours do.
"""


def split_address(text: str) -> Address:
    """Raises ValueError."""
    found = re.fullmatch(
        r"(?:\[([0-9A-Fa-f:.]+)\]|([\w-]{1,63}(?:\.[\w-]{1,63})*)):(\d{1,5})", text, re.ASCII
    )
    if not found or not 0 < int(found[3]) < 2**16:
        raise ValueError(
            f"must be HOST:PORT, such as 10.0.0.5:7000 or [::1]:7000; not {text!r:.60}"
        )
    return found[1] or found[2], int(found[3])


def _address(text: str) -> str:
    split_address(text)
    return text


def _public_key(text: str) -> str:
    if not re.fullmatch("[0-9A-Fa-f]{64}", text):
        raise ValueError("must be the 64 hexadecimal digits that `iabc keygen` prints")
    return text.lower()


AddressText = Annotated[str, AfterValidator(_address)]
PublicKey = Annotated[str, AfterValidator(_public_key)]


class NodeFile(Section):
    format: Annotated[int, Field(ge=1, le=EXTENDED)] = FORMAT
    deployment: str
    epoch: float
    name: Name
    input: Value
    listen: AddressText
    key: str = KEY_FILE
    public_key: PublicKey
    f: Annotated[int, Field(ge=0)]
    rule: str
    seed: int
    auth: Auth
    mode: LoneModeName
    rounds: Positive
    round_timeout: Seconds
    linger: Seconds
    patience: Seconds
    spread: Size | None = None
    magnitude: Size | None = None
    period: Seconds | None = None
    stale_after: Size | None = None
    in_neighbors: dict[Name, PublicKey]
    out_neighbors: dict[Name, AddressText]
    faulty: FaultySection | None = None


def overfull(rounds: int, round_timeout_s: float, period_s: float) -> str | None:
    """Why an agreement does not fit into its period, if so."""
    if rounds * round_timeout_s <= period_s * (1 + 1e-9):
        return None
    return (
        f"{rounds:,} rounds of {round_timeout_s:g} s take {rounds * round_timeout_s:g} s, which is "
        f"more than {period_s:g}; give a longer period, or fewer or shorter rounds"
    )


def needs_states(behavior: str) -> str:
    return (
        f"{behavior!r} needs the other nodes' states, which a standalone node cannot see; "
        "try 'per-neighbor', 'random' or 'twins'"
    )
