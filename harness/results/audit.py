"""Checks a run against its transcript and public keys. It never reads the config.

An accusation rests on two signatures by the accused's own key, for this run and one round. An
honest node never makes such a pair, so no change to the transcript can frame it. The verdict in
result.json is worked out again from the signed states.
"""

from array import array
from collections.abc import Iterator, MutableSequence
from itertools import product
from pathlib import Path

from nacl.signing import VerifyKey

from ...node.algorithm.modes import MODES
from ...node.algorithm.rounds import Rounds
from ...node.algorithm.rules import RULES
from ...node.errors import Rejected
from ...node.protocol.codec import codec_with
from ...node.protocol.wire import decode_value, encode, verify
from ...node.state import State, coordinates
from ..util.errors import InputError
from ..util.fields import FIRST_FORMAT, Record
from . import folder, stored, transcript
from .observer import Observer
from .result import Result

MAX_PROBLEMS = 20


class EquivocationProof(Record):
    round: int
    values: tuple[str, str]
    receivers: tuple[str, str]
    messages: tuple[str, str]
    """Each is a signature and then a body, in hexadecimal."""


class Audit(Record):
    format: int = FIRST_FORMAT
    intact: bool
    problems: list[str]
    equivocators: list[str]
    proofs: dict[str, EquivocationProof]
    signatures: int
    replayed: int
    not_replayed: str | None


def audit(run: Path) -> Audit:
    """Raises InputError if there is nothing to audit."""
    result = stored.open_run(run)
    if result.simulated or result.setup.auth == "mac":
        why = "was simulated" if result.simulated else "used auth = 'mac'"
        raise InputError(
            f"{run}: an audit needs signatures on the values, and this run {why}; only a signature "
            "proves to a third party who sent a value. Run it on sockets, with "
            "cluster.auth = 'signature' and transcript = true"
        )
    if not (run / folder.TRANSCRIPT).exists() and not (run / folder.KEYS).exists():
        raise InputError(f"{run}: has no transcript; run it again with --set transcript=true")
    return _Auditor(run, result).run()


class _Auditor:
    def __init__(self, run: Path, result: Result) -> None:
        self._run, self._result = run, result
        self._problems: list[str] = []
        self._first: dict[tuple[str, int], tuple[object, str, str]] = {}
        self._proofs: dict[str, EquivocationProof] = {}
        self._dimensions = result.setup.dimensions
        self._codec = codec_with(self._dimensions)
        self._states: dict[str, MutableSequence[State]] = {
            node: [] if self._dimensions else array("d") for node in result.final
        }
        self._replays: dict[str, Rounds] = {}
        self._keys: dict[str, VerifyKey] = {}
        self._header: stored.Header | None = None
        self._run_id = b""
        self._signatures = self._replayed = self._honest_missed = 0
        self._not_replayed: str | None = None

    def run(self) -> Audit:
        for step in (self._read_states, self._read_transcript):
            try:
                step()
            except InputError as error:
                self._problems.append(str(error))
        if self._header and not self._problems:
            self._check_verdict(self._header)
        more = len(self._problems) - MAX_PROBLEMS
        accused = [node for node in self._keys if node in self._proofs]
        return Audit(
            intact=not self._problems,
            problems=self._problems[:MAX_PROBLEMS] + [f"and {more:,} more"] * (more > 0),
            equivocators=accused,
            proofs={node: self._proofs[node] for node in accused},
            signatures=self._signatures,
            replayed=self._replayed,
            not_replayed=self._not_replayed,
        )

    def _read_states(self) -> None:
        states: dict[str, State] = {}
        for states in stored.read_states(self._run, self._result):
            for node, state in states.items():
                self._states[node].append(state)
        final = self._result.final
        if any(coordinates(states[node]) != coordinates(final[node]) for node in final):
            self._problems.append(f"{folder.RESULT}: `final` is not the last round of the states")

    def _read_transcript(self) -> None:
        path = self._run / folder.TRANSCRIPT
        lines = stored.lines(path)
        digest = self._read_header(next(lines, b""), f"{path}, line 1")
        expected = product(range(1, self._result.rounds_run + 1), self._states)
        for number, line in enumerate(lines, 2):
            place = f"{path}, line {number}"
            try:
                receipt = stored.parse(line, stored.Receipt, place)
                transcript.check_signature(line, self._keys[receipt.node], self._run_id, digest)
            except (KeyError, ValueError, Rejected):
                cut = not line.endswith(b"\n")
                why = "truncated" if cut else "altered: it or the header is not what was signed"
                self._problems.append(f"{place}: {why}")
                self._replays.pop(next(expected, (0, ""))[1], None)
                continue
            self._signatures += 1
            if (receipt.round, receipt.node) != (due := next(expected, None)):
                found = f"round {receipt.round} of node {receipt.node!r}"
                belongs = f"round {due[0]} of node {due[1]!r}" if due else "the end"
                self._problems.append(f"{place}: has {found} where {belongs} belongs")
                self._replays.clear()
            self._problems += (f"{place}: {problem}" for problem in self._check(receipt))
        if due := next(expected, None):
            self._problems.append(f"{path}: truncated; it ends before round {due[0]} of {due[1]!r}")

    def _check_verdict(self, header: stored.Header) -> None:
        result, names = self._result, list(self._states)
        rounds = (
            dict(zip(names, row, strict=True)) for row in zip(*self._states.values(), strict=True)
        )
        observer = Observer(next(rounds), header.epsilon, header.max_delay, header.check_validity)
        for states in rounds:
            observer.observe(states)
        if (later := result.violation) and later.round > result.rounds_run:
            observer.recheck(later)
        cut_short = result.outcome in ("interrupted", "error")
        found = {
            "outcome": result.outcome if cut_short else observer.outcome,
            "rounds_to_agreement": observer.rounds_to_agreement,
            "valid": observer.valid,
            "violation": observer.violation,
            "spread": observer.spread.tolist(),
            "honest_missed": 0 if MODES[header.mode].left_out else self._honest_missed,
        }
        wrong = [key for key, value in found.items() if getattr(result, key) != value]
        for key in ("f", "epsilon", "rule", "mode", "max_delay", "dimensions", "check_validity"):
            if getattr(result.setup, key) != getattr(header, key):
                wrong.append(f"setup.{key}")
        self._problems += (f"{folder.RESULT}: `{key}` contradicts the transcript" for key in wrong)

    def _read_header(self, line: bytes, place: str) -> bytes:
        header = self._header = stored.parse(line, stored.Header, place)
        keys = stored.read_json(self._run / folder.KEYS, stored.Keys).public_keys
        try:
            self._keys = {node: VerifyKey(bytes.fromhex(key)) for node, key in keys.items()}
            self._run_id = bytes.fromhex(header.run_id)
        except ValueError:
            raise InputError(f"{self._run}: a public key or the run id is damaged") from None
        if header.in_neighbors.keys() != self._states.keys():
            raise InputError(f"{place}: names other nodes than {folder.RESULT} does")
        self._states = {node: self._states[node] for node in header.in_neighbors}
        if header.rule not in RULES:
            self._not_replayed = f"the rule {header.rule} is a user's code, which is not run"
            return transcript.digest(line)
        mode, rule = MODES[header.mode](0, header.max_delay), RULES[header.rule]
        for node in header.in_neighbors:
            if self._states[node]:
                self._replays[node] = mode.rounds_type(
                    node, self._states[node][0], header.f, rule, header.topology, header.max_delay
                )
        return transcript.digest(line)

    def _check(self, receipt: stored.Receipt) -> Iterator[str]:
        node, replay = receipt.node, self._replays.get(receipt.node)
        for sender, message in receipt.frames:
            try:
                body = verify(self._keys[sender], bytes.fromhex(message))
                round, value = decode_value(body, self._run_id, sender, self._codec)
            except (KeyError, ValueError, Rejected):
                yield f"a frame is not signed with the key of {sender!r}"
                continue
            self._signatures += 1
            self._compare(sender, round, value, node, message)
            if self._contradicts(sender, round - 1, value):
                yield f"{sender!r} sent in round {round} another value than its stored state"
            try:
                if replay:
                    replay.receive(sender, round, value)
            except Rejected:  # As the node itself did.
                continue
        awaited = self._header.senders(node, receipt.round) if self._header else ()
        self._honest_missed += sum(j in self._states and j not in receipt.used for j in awaited)
        if self._contradicts(node, receipt.round, receipt.state):
            file = stored.states_file(self._result)
            yield f"{file} has another state for {node!r} in round {receipt.round}"
        if replay:
            self._replayed += 1
            closed = replay.close()
            if (closed.state, transcript.used(closed)) != (receipt.state, receipt.used):
                yield f"the update of {node!r} in round {receipt.round} does not replay"
                replay.state = receipt.state

    def _contradicts(self, node: str, round: int, value: object) -> bool:
        states = self._states.get(node, ())
        return 0 <= round < len(states) and states[round] != self._codec.validate(value)

    def _compare(self, sender: str, round: int, value: object, receiver: str, message: str) -> None:
        earlier, told, first = self._first.setdefault((sender, round), (value, receiver, message))
        if first == message or sender in self._proofs:
            return
        # Two signatures or two encodings of one value are no lie, and NaN is unequal to itself.
        if encode("", b"", earlier) != encode("", b"", value):
            self._proofs[sender] = EquivocationProof(
                round=round,
                values=(f"{earlier!r:.60}", f"{value!r:.60}"),
                receivers=(told, receiver),
                messages=(first, message),
            )
