"""The format of transcript.jsonl: a header line, then a receipt for each round and honest node.

A receipt lists the authentic frames that the node took in, the values that it used, and its new
state. The node signs the line's own bytes together with a hash of the header, so any change shows.
"""

import json
from collections.abc import Mapping
from hashlib import sha256
from typing import TYPE_CHECKING

from nacl.signing import VerifyKey

from ...node.algorithm.rounds import RoundResult
from ...node.protocol.wire import SIGNATURE_BYTES, Identity, encode, verify
from ...node.state import State

if TYPE_CHECKING:  # A node process does without the rest of the model.
    from ..model.experiment import Experiment

_SIGNATURE = b',"signature":"'
_END = b'"}\n'


def header(run_id: bytes, experiment: "Experiment") -> bytes:
    """Where no states.csv holds the honest inputs, the header does."""
    mode, inputs = experiment.mode, experiment.honest_inputs
    facts: dict[str, object] = {"format": experiment.format}
    facts |= {"run_id": run_id.hex(), "f": experiment.f, "epsilon": experiment.epsilon}
    facts |= {"rule": experiment.rule.name, "mode": mode.name, "max_delay": mode.max_delay}
    facts |= {"in_neighbors": {node: experiment.graph.in_neighbors[node] for node in inputs}}
    if not experiment.keep_states:
        facts["inputs"] = dict(inputs)
    if not experiment.check_validity:
        facts["check_validity"] = False
    if experiment.codec.dimensions:
        facts["dimensions"] = experiment.codec.dimensions
    if not experiment.topology.is_fixed:
        facts["schedule"] = [
            ({node: graph.in_neighbors[node] for node in inputs}, rounds)
            for graph, rounds in experiment.topology.turns
        ]
    return _line(facts) + b"\n"


def digest(header: bytes) -> bytes:
    return sha256(header).digest()


class Receipts:
    """One honest node's side."""

    def __init__(self, me: Identity, header_digest: bytes) -> None:
        self._me = me
        self._digest = header_digest
        self._frames: list[tuple[str, str]] = []

    def tap(self, sender: str, payload: bytes) -> None:
        self._frames.append((sender, payload.hex()))

    def sign(self, closed: RoundResult) -> bytes:
        me, frames, self._frames = self._me, self._frames, []
        facts = {"round": closed.round, "node": me.name, "state": closed.state}
        text = _line({**facts, "used": used(closed), "frames": frames})[:-1]
        signature = me.sign(_body(me.run_id, self._digest, text))[:SIGNATURE_BYTES]
        return text + _SIGNATURE + signature.hex().encode() + _END


def used(closed: RoundResult) -> dict[str, tuple[int, State]]:
    """For each sender, the round of the value that went into the update, and that value."""
    return {j: (closed.round - closed.stale.get(j, 0), v) for j, v in closed.heard.items()}


def check_signature(line: bytes, key: VerifyKey, run_id: bytes, header_digest: bytes) -> None:
    """Raises Rejected or ValueError unless the holder of `key` signed exactly this line."""
    text, _, signature = line.removesuffix(_END).rpartition(_SIGNATURE)
    verify(key, bytes.fromhex(signature.decode()) + _body(run_id, header_digest, text))


def _body(run_id: bytes, header_digest: bytes, text: bytes) -> bytes:
    return encode("receipt", run_id, header_digest, text)


def _line(document: Mapping[str, object]) -> bytes:
    return json.dumps(document, separators=(",", ":")).encode()
