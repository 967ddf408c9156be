"""Makes and verifies the lines of a transcript, which is the signed record of a run.

The file transcript.jsonl has a *header* line with the run's settings, and then a *receipt* for each
round and honest node. A receipt lists the authentic *frames* (messages) that the node took in, the
values that it used, and its new state. The node signs the line's own bytes together with a hash of
the header, so a change to the line or to the header makes the signature fail.

The process that starts the run calls `header`. Each honest node makes its own receipts with a
`ReceiptSigner`. Later, `iabc audit` verifies each receipt with `check_signature`.

A node's process imports this module, so it must not import pydantic or NumPy. The classes that
parse the lines are therefore in `stored.py`.
"""

import json
from collections.abc import Mapping
from hashlib import sha256
from typing import TYPE_CHECKING

from nacl.signing import VerifyKey

from ...node.algorithm.rounds import RoundResult
from ...node.protocol.wire import SIGNATURE_BYTES, Identity, encode, verify
from ...node.state import State

if TYPE_CHECKING:
    from ..model.experiment import Experiment

# A receipt's line is the signed text, `_BEFORE_SIGNATURE`, the signature, and `_AFTER_SIGNATURE`.
_BEFORE_SIGNATURE = b',"signature":"'
_AFTER_SIGNATURE = b'"}\n'


def header(run_id: bytes, experiment: "Experiment") -> bytes:
    """Return the transcript's first line, with its line feed. `experiment` has the settings."""
    inputs = experiment.honest_inputs
    fields: dict[str, object] = {
        "format": experiment.format,
        "run_id": run_id.hex(),
        "f": experiment.f,
        "epsilon": experiment.epsilon,
        "rule": experiment.rule.name,
        "mode": experiment.mode.name,
        "max_delay": experiment.mode.max_delay,
        "in_neighbors": {node: experiment.graph.in_neighbors[node] for node in inputs},
    }
    # The first version of this file format lacks the keys below. Each is written only where it is
    # needed, so that older releases can read the transcripts of all other runs.
    if not experiment.keep_states:
        fields["inputs"] = inputs  # There is no states.csv to hold them.
    if not experiment.check_validity:
        fields["check_validity"] = False
    if experiment.codec.dimensions:
        fields["dimensions"] = experiment.codec.dimensions
    if not experiment.topology.is_fixed:
        # Several graphs take turns. Each is stored with the number of rounds that it is used for.
        fields["schedule"] = [
            ({node: graph.in_neighbors[node] for node in inputs}, rounds)
            for graph, rounds in experiment.topology.turns
        ]
    return _compact_json(fields) + b"\n"


def digest(header: bytes) -> bytes:
    """Return the hash of the header's line, which every receipt's signature covers."""
    return sha256(header).digest()


class ReceiptSigner:
    """Makes the receipts of one honest node.

    The node calls `add_frame` for each authentic frame that it takes in. It calls `sign` whenever
    it has *closed* a round, which means that it has computed its new state.
    """

    def __init__(self, me: Identity, header_digest: bytes) -> None:
        """`me` has the node's name, its key and the run's id. `header_digest` is from `digest`."""
        self._me = me
        self._header_digest = header_digest
        self._frames: list[tuple[str, str]] = []

    def add_frame(self, sender: str, payload: bytes) -> None:
        """Keep a frame's payload for the next receipt."""
        self._frames.append((sender, payload.hex()))

    def sign(self, closed: RoundResult) -> bytes:
        """Return the receipt for the round that has just closed, as a line of the transcript.

        `closed` has the round's number, the values that the node used, and its new state.
        """
        fields = {
            "round": closed.round,
            "node": self._me.name,
            "state": closed.state,
            "used": used_values(closed),
            "frames": self._frames,
        }
        self._frames = []
        text = _compact_json(fields).removesuffix(b"}")  # The signature will be the last key.
        body = _signed_body(self._me.run_id, self._header_digest, text)
        # `sign` returns the signature followed by the signed bytes. Only the signature is kept.
        signature = self._me.sign(body)[:SIGNATURE_BYTES]
        return text + _BEFORE_SIGNATURE + signature.hex().encode() + _AFTER_SIGNATURE


def used_values(closed: RoundResult) -> dict[str, tuple[int, State]]:
    """Return, for each sender, the round of the value that went into the update, and that value."""
    # `heard` has the values that were used. `stale` has the age of each one from an earlier round.
    return {
        sender: (closed.round - closed.stale.get(sender, 0), value)
        for sender, value in closed.heard.items()
    }


def check_signature(line: bytes, key: VerifyKey, run_id: bytes, header_digest: bytes) -> None:
    """Raise Rejected or ValueError unless the holder of `key` signed exactly this receipt."""
    text, _, signature = line.removesuffix(_AFTER_SIGNATURE).rpartition(_BEFORE_SIGNATURE)
    verify(key, bytes.fromhex(signature.decode()) + _signed_body(run_id, header_digest, text))


def _signed_body(run_id: bytes, header_digest: bytes, text: bytes) -> bytes:
    """Return the bytes that a receipt's signature covers."""
    return encode("receipt", run_id, header_digest, text)


def _compact_json(fields: Mapping[str, object]) -> bytes:
    return json.dumps(fields, separators=(",", ":")).encode()
