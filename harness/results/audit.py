"""Checks a stored run against the nodes' signatures. `iabc audit` calls `audit` with its folder.

A run on sockets can keep a *transcript*: a file with a header line of settings, and then a
*receipt* for each round and honest node. A receipt is that node's signed account of the *frames*
(messages) that it took in, and of its new state. The audit answers two questions from the receipts.

- Is the record *intact*? Every receipt must be there and be signed, and the stored states and
  result.json must agree with the receipts. Every update must also give the same state when it is
  *replayed*, that is, computed again from the frames in its receipt.
- Which nodes *equivocated*, that is, signed two different values for one round? An accusation rests
  on two signatures by the accused node's own key, for this run and one round. An honest node never
  makes such a pair, so no change to the transcript can make an honest node look guilty.

The audit never reads the config, and runs no user's code.
"""

from array import array
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import NamedTuple

from nacl.signing import VerifyKey

from ...node.algorithm.rounds import Rounds
from ...node.algorithm.rules import RULES
from ...node.errors import Rejected
from ...node.protocol.channels import CHANNELS
from ...node.protocol.codec import Codec, codec_with
from ...node.protocol.wire import decode_value, encode, verify
from ...node.state import State, coordinates
from ..util.errors import InputError
from ..util.fields import FIRST_FORMAT, Record
from . import folder, stored, transcript
from .observer import Observer
from .result import Result

MAX_PROBLEMS = 20
"""At most this many problems are listed, because one change can spoil every later line."""

_SIGNED_SETTINGS = ("f", "epsilon", "rule", "mode", "max_delay", "dimensions", "check_validity")
"""The settings that both the transcript's header and the `setup` of result.json have."""


class EquivocationProof(Record):
    """Two different values that one node signed for the same round, and who received them."""

    round: int
    values: tuple[str, str]
    receivers: tuple[str, str]
    messages: tuple[str, str]
    """Both messages in hexadecimal: a signature, and then the bytes that were signed.

    Anyone with the sender's public key can verify them.
    """


class Audit(Record):
    """What an audit found. `iabc audit --json` prints exactly this."""

    format: int = FIRST_FORMAT
    intact: bool
    """Whether the run's files are complete, and agree with the signatures."""
    problems: list[str]
    """The reasons why the record is not intact."""
    equivocators: list[str]
    """The nodes that signed two different values for one round."""
    proofs: dict[str, EquivocationProof]
    """One proof for each of those nodes."""
    signatures: int
    """How many signatures were verified, on receipts and on frames."""
    replayed: int
    """How many updates were computed again."""
    not_replayed: str | None
    """If the run's update rule is a user's code: a sentence that says why nothing was replayed."""


def audit(run: Path) -> Audit:
    """Audit the run in this folder. Raises InputError if there is nothing to audit."""
    result = stored.open_run(run)
    if reason := _why_unsigned(result):
        raise InputError(
            f"{run}: an audit needs signatures on the values, and this run {reason}; only a "
            "signature proves to a third party who sent a value. Run it on sockets, with "
            "cluster.auth = 'signature' and transcript = true"
        )
    if not (run / folder.TRANSCRIPT).exists() and not (run / folder.KEYS).exists():
        raise InputError(f"{run}: has no transcript; run it again with --set transcript=true")
    return _Auditor(run, result).audit()


def _why_unsigned(result: Result) -> str | None:
    """Return why the run's values have no signatures, or None if they may have signatures."""
    if result.simulated:
        return "was simulated"
    # A *channel* is the way in which connections are authenticated.
    # A channel that this release lacks may sign its values, so the audit goes ahead.
    channel = CHANNELS.get(result.setup.auth)
    if channel and not channel.signs_values:
        return f"used auth = {result.setup.auth!r}"
    return None


class _StoredStates:
    """The honest states of all rounds, as the run's folder has them.

    The auditor calls `append` for each round from 0, and then `state` and `contradicts`. Each
    node's states are one flat array, round after round, so that a number takes only 8 bytes. A
    state is a number or a vector, and the `codec` rebuilds it from its `width` numbers.
    """

    def __init__(self, honest: Iterable[str], codec: Codec) -> None:
        self.rounds = 0
        """How many rounds are held, including round 0."""
        self._codec = codec
        self._numbers = {node: array("d") for node in honest}

    def append(self, states: Mapping[str, State]) -> None:
        for node, state in states.items():
            self._numbers[node].extend(coordinates(state))
        self.rounds += 1

    def state(self, node: str, round: int) -> State:
        width = self._codec.width
        return self._codec.from_numbers(self._numbers[node][round * width : (round + 1) * width])

    def contradicts(self, node: str, round: int, value: object) -> bool:
        """Return whether a state is held for this node and round, and is not `value`."""
        if node not in self._numbers or not 0 <= round < self.rounds:
            return False
        return self.state(node, round) != self._codec.validate(value)


class _SignedValue(NamedTuple):
    """A value whose signature has been verified, with the frame that brought it to a receiver."""

    sender: str
    round: int
    value: object
    receiver: str
    payload_hex: str
    """The frame in hexadecimal: the signature, and then the bytes that were signed."""


class _EquivocationFinder:
    """Keeps one proof against each sender that equivocates. Call `add` for every signed value."""

    def __init__(self) -> None:
        self.proofs: dict[str, EquivocationProof] = {}
        self._first_values: dict[tuple[str, int], _SignedValue] = {}
        """The first value that was seen, for each sender and round."""

    def add(self, signed: _SignedValue) -> None:
        first = self._first_values.setdefault((signed.sender, signed.round), signed)
        if first.payload_hex == signed.payload_hex or signed.sender in self.proofs:
            return
        # The frames can differ although their values are the same, and `!=` is wrong for NaN.
        # Therefore both values are encoded again, and the resulting bytes are compared.
        if encode("", b"", first.value) != encode("", b"", signed.value):
            self.proofs[signed.sender] = EquivocationProof(
                round=signed.round,
                values=(f"{first.value!r:.60}", f"{signed.value!r:.60}"),
                receivers=(first.receiver, signed.receiver),
                messages=(first.payload_hex, signed.payload_hex),
            )


class _Auditor:
    """Carries out one audit. Make one for a run, and call `audit` once.

    It reads the stored states, checks the transcript line by line, and then checks result.json. It
    goes on after a problem, to find what it can in the rest of the transcript.
    """

    def __init__(self, run: Path, result: Result) -> None:
        self._run = run
        self._result = result
        self._codec = codec_with(result.setup.dimensions)
        self._states = _StoredStates(result.honest, self._codec)
        self._keys: dict[str, VerifyKey] = {}
        self._run_id = b""
        """Every signature covers this id, so a signature from another run is not valid here."""
        self._replays: dict[str, Rounds] = {}
        """For each honest node, the algorithm's own round logic, which replays its receipts."""

        self._problems: list[str] = []
        self._equivocations = _EquivocationFinder()
        self._signatures = 0
        self._replayed = 0
        self._why_not_replayed: str | None = None
        self._honest_missed = 0
        """How many values from honest senders the receipts show as missing from their round."""

    def audit(self) -> Audit:
        try:
            self._read_states()
        except InputError as error:
            self._problems.append(str(error))
        try:
            header = self._check_transcript()
        except InputError as error:
            self._problems.append(str(error))
        else:
            if not self._problems:  # Only then are the stored states known to be the signed ones.
                self._check_result(header)

        problems = self._problems[:MAX_PROBLEMS]
        if len(self._problems) > MAX_PROBLEMS:
            problems.append(f"and {len(self._problems) - MAX_PROBLEMS:,} more")
        proofs = self._equivocations.proofs
        equivocators = [node for node in self._keys if node in proofs]
        return Audit(
            intact=not problems,
            problems=problems,
            equivocators=equivocators,
            proofs={node: proofs[node] for node in equivocators},
            signatures=self._signatures,
            replayed=self._replayed,
            not_replayed=self._why_not_replayed,
        )

    def _read_states(self) -> None:
        """Read the stored states, and check that they end as result.json says."""
        states: dict[str, State] = {}
        for states in stored.read_states(self._run, self._result):
            self._states.append(states)
        last_states = {node: self._codec.to_json(state) for node, state in states.items()}
        if last_states != self._result.final:
            self._problems.append(f"{folder.RESULT}: `final` is not the last round of the states")

    def _check_transcript(self) -> stored.TranscriptHeader:
        """Check every line of the transcript, and return its header. Raises InputError."""
        path = self._run / folder.TRANSCRIPT
        lines = stored.read_lines(path)
        header_line = next(lines, b"")
        header = stored.parse_header(header_line, f"{path}, line 1")
        self._read_keys(header)
        if header.in_neighbors.keys() != self._result.final.keys():
            raise InputError(f"{path}, line 1: names other nodes than {folder.RESULT} does")
        self._start_replays(header)

        header_digest = transcript.digest(header_line)
        expected_order = product(range(1, self._result.rounds_run + 1), header.in_neighbors)
        for line_number, line in enumerate(lines, start=2):
            expected = next(expected_order, None)
            for problem in self._check_line(line, expected, header, header_digest):
                self._problems.append(f"{path}, line {line_number}: {problem}")
        if missing := next(expected_order, None):
            round, node = missing
            self._problems.append(f"{path}: truncated; it ends before round {round} of {node!r}")
        return header

    def _read_keys(self, header: stored.TranscriptHeader) -> None:
        keys = stored.read_json(self._run / folder.KEYS, stored.Keys).public_keys
        try:
            self._keys = {node: VerifyKey(bytes.fromhex(key)) for node, key in keys.items()}
            self._run_id = bytes.fromhex(header.run_id)
        except ValueError:
            raise InputError(f"{self._run}: a public key or the run id is damaged") from None

    def _start_replays(self, header: stored.TranscriptHeader) -> None:
        if header.rule not in RULES:
            self._why_not_replayed = f"the rule {header.rule} is a user's code, which is not run"
            return
        if self._states.rounds == 0:  # The inputs could not be read.
            return
        rule = RULES[header.rule]
        for node in header.in_neighbors:
            input = self._states.state(node, 0)
            self._replays[node] = header.mode_type.rounds_type(
                node, input, header.f, rule, header.topology, header.max_delay
            )

    def _check_line(
        self,
        line: bytes,
        expected: tuple[int, str] | None,
        header: stored.TranscriptHeader,
        header_digest: bytes,
    ) -> Iterator[str]:
        """Yield the problems of a line. `expected` is the round and node whose receipt is due."""
        receipt = self._verified_receipt(line, header_digest)
        if receipt is None:
            if line.endswith(b"\n"):
                yield "altered: this line or the header is not what was signed"
            else:
                yield "truncated"
            if expected:  # That node's later rounds cannot be replayed without this one.
                self._replays.pop(expected[1], None)
            return

        if (receipt.round, receipt.node) != expected:
            due = f"round {expected[0]} of node {expected[1]!r}" if expected else "the end"
            yield f"has round {receipt.round} of node {receipt.node!r} where {due} belongs"
            self._replays.clear()  # Any of the nodes may have lost a round.
        yield from self._check_frames(receipt)
        yield from self._check_new_state(receipt)
        for sender in header.senders(receipt.node, receipt.round):
            if sender in self._result.final and sender not in receipt.used:
                self._honest_missed += 1

    def _verified_receipt(self, line: bytes, header_digest: bytes) -> stored.Receipt | None:
        """Return the receipt on this line, or None unless its node signed exactly this line."""
        try:
            receipt = stored.parse(line, stored.Receipt, folder.TRANSCRIPT)
            transcript.check_signature(line, self._keys[receipt.node], self._run_id, header_digest)
        except (KeyError, ValueError, Rejected):
            return None
        self._signatures += 1
        return receipt

    def _check_frames(self, receipt: stored.Receipt) -> Iterator[str]:
        """Yield the problems of a receipt's frames, and give their values to the node's replay."""
        replay = self._replays.get(receipt.node)
        for sender, payload_hex in receipt.frames:
            try:
                body = verify(self._keys[sender], bytes.fromhex(payload_hex))
                round, value = decode_value(body, self._run_id, sender, self._codec)
            except (KeyError, ValueError, Rejected):
                yield f"a frame is not signed with the key of {sender!r}"
                continue
            self._signatures += 1
            self._equivocations.add(_SignedValue(sender, round, value, receipt.node, payload_hex))
            # An honest node sends the state that it had after the round before.
            if self._states.contradicts(sender, round - 1, value):
                yield f"the value that {sender!r} sent in round {round} is not its stored state"
            if replay:
                with suppress(Rejected):  # The node itself refused this value too.
                    replay.receive(sender, round, value)

    def _check_new_state(self, receipt: stored.Receipt) -> Iterator[str]:
        """Yield a problem if the signed state is not the stored one, or not the replayed one."""
        node, round = receipt.node, receipt.round
        if self._states.contradicts(node, round, receipt.state):
            file = stored.states_file(self._result)
            yield f"{file} has another state for {node!r} in round {round}"
        if replay := self._replays.get(node):
            self._replayed += 1
            closed = replay.close()  # This ends the round, and computes the new state.
            if closed.state != receipt.state or transcript.used_values(closed) != receipt.used:
                yield f"the update of {node!r} in round {round} does not replay"
                replay.state = receipt.state  # The next update is then judged by itself.

    def _check_result(self, header: stored.TranscriptHeader) -> None:
        """Measure the run again from the signed states, and compare result.json with that."""
        result, observer = self._result, self._measure_again(header)
        was_cut_short = result.outcome in ("interrupted", "error")  # States cannot show this.
        measured = {
            "outcome": result.outcome if was_cut_short else observer.outcome,
            "rounds_to_agreement": observer.rounds_to_agreement,
            "valid": observer.valid,
            "violation": observer.violation,
            "spread": observer.spread.tolist(),
            # `left_out` is above 0 in an asynchronous mode, whose rounds end without some values
            # on purpose. Those values do not count as missed.
            "honest_missed": 0 if header.mode_type.left_out else self._honest_missed,
        }
        wrong_keys = [key for key, value in measured.items() if getattr(result, key) != value]
        for key in _SIGNED_SETTINGS:
            if getattr(result.setup, key) != getattr(header, key):
                wrong_keys.append(f"setup.{key}")
        for key in wrong_keys:
            self._problems.append(f"{folder.RESULT}: `{key}` contradicts the transcript")

    def _measure_again(self, header: stored.TranscriptHeader) -> Observer:
        def states_after(round: int) -> dict[str, State]:
            return {node: self._states.state(node, round) for node in header.in_neighbors}

        inputs = states_after(0)
        observer = Observer(inputs, header.epsilon, header.max_delay, header.check_validity)
        for round in range(1, self._states.rounds):
            observer.observe(states_after(round))
        violation = self._result.violation
        if violation and violation.round > self._result.rounds_run:
            observer.recheck(violation)  # Some node did not finish that round, so it is not stored.
        return observer
