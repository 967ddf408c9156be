"""Plays the neighbours of one real deployed node, and records every frame that the node sends.

It is written from docs/protocol.md alone. The keys, the run id and the peers' nonces are fixed, and
Ed25519 is deterministic, so signed frames can be compared byte for byte. Only the node's own nonce
and key share are fresh. They are replaced by zeros, and a signature or tag that depends on them is
verified and then left out.
"""

import json
import re
import secrets
import socket
import subprocess
import sys
from contextlib import ExitStack
from hashlib import blake2b
from pathlib import Path

import msgpack
from nacl.bindings import crypto_box_beforenm, crypto_scalarmult_base
from nacl.signing import SigningKey

from differential.masking import masked_folder, masked_json

NODE = "0"
PEERS = ("1", "2")
KEYS = {name: SigningKey(name.encode() * 32) for name in (NODE, *PEERS)}
EXCHANGE_SECRET = bytes(range(64, 96))
EXCHANGE_PUBLIC = crypto_scalarmult_base(EXCHANGE_SECRET)
"""The peers' nonce, and with MACs also their key share."""
DEPLOYMENT = bytes(range(16)).hex()
FAR_FUTURE = "40000000000"
"""A start time that never comes, so a node in clock mode only shakes hands."""
FINISHED = 2**62
ROUNDS_BETWEEN_WANTS = 4
SIGNATURE_BYTES = 64
TAG_BYTES = 16
TIMEOUT_S = 60


def unused_address():
    """On Linux it is on a loopback host of its own, so that nobody takes the port meanwhile."""
    host = "127.0.0.1"
    if sys.platform == "linux":
        host = "127." + ".".join(str(1 + secrets.randbelow(254)) for _ in range(3))
    with socket.create_server((host, 0)) as probe:
        return probe.getsockname()


def record_conversation(config, deploy, iabc_command):
    """Deploy `config` with the function `deploy`, start node 0, and play its two neighbours."""
    has_clock = config["timing"]["mode"] == "clock"
    launch_name = f"at-{FAR_FUTURE}.000" if has_clock else "1"
    options = ["--start", FAR_FUTURE] if has_clock else []
    run_id = blake2b(f"{DEPLOYMENT} {launch_name}".encode(), digest_size=16).digest()
    with ExitStack() as stack:
        listeners = {
            name: stack.enter_context(socket.create_server(("127.0.0.1", 0))) for name in PEERS
        }
        addresses = {name: listener.getsockname() for name, listener in listeners.items()}
        addresses[NODE] = unused_address()
        folder = _deploy_with_fixed_keys(config, addresses, deploy)
        command = [*iabc_command, "node", str(folder / "node.toml"), *options]
        node = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        stack.callback(node.kill)

        peers = [Peer(name, run_id, config["cluster"]["auth"], stack) for name in PEERS]
        for peer in peers:
            peer.accept(listeners[peer.name])
        for peer in peers:
            peer.dial(addresses[NODE])  # The node has dialled, so it is listening by now.
        record = {"frames": {peer.name: peer.frames for peer in peers}}
        if has_clock:
            return record

        _play_rounds(peers, config)
        output, _ = node.communicate(timeout=TIMEOUT_S)
        record["status"] = node.returncode
        record["lines"] = [masked_json(json.loads(line)) for line in output.splitlines()]
        record["launches"] = masked_folder(folder / "launches")
        return record


def _deploy_with_fixed_keys(config, addresses, deploy):
    table = {
        "addresses": {name: f"{host}:{port}" for name, (host, port) in addresses.items()},
        "public_keys": {name: bytes(key.verify_key).hex() for name, key in KEYS.items()},
    }
    folder = deploy(config | {"deploy": table}) / NODE
    key_file = Path(folder, "node.key")
    key_file.touch(mode=0o600)
    key_file.write_text(json.dumps({"format": 1, "private_key": bytes(KEYS[NODE]).hex()}))
    node_file = Path(folder, "node.toml")
    fixed_line = f'deployment = "{DEPLOYMENT}"'
    node_file.write_text(re.sub(r"(?m)^deployment = .*$", fixed_line, node_file.read_text()))
    return folder


def _play_rounds(peers, config):
    """The peers send only after the node has sent, so timing cannot change what it wants."""
    for round in range(1, config["max_rounds"] + 1):
        for peer in peers:
            peer.read_value()
            if round % ROUNDS_BETWEEN_WANTS == 0:
                peer.read_want()
        for peer in peers:
            value = config["inputs"]["values"][int(peer.name)]
            peer.send_value(round, value)
    for peer in peers:
        peer.read_want()
        peer.send_want(FINISHED, FINISHED)


class Peer:
    """One neighbour of the node, with a connection in each direction.

    Call `accept` and `dial` first. `frames` lists what the node sent, in hexadecimal.
    """

    def __init__(self, name, run_id, auth, stack):
        self.name = name
        self.frames = []
        self._run_id = run_id
        self._auth = auth
        self._stack = stack
        self._incoming = self._outgoing = None
        self._incoming_mac_key = self._outgoing_mac_key = None

    def accept(self, listener):
        """Shake hands as the receiver of the node's values."""
        listener.settimeout(TIMEOUT_S)
        self._incoming = self._stack.enter_context(listener.accept()[0])
        self._incoming.settimeout(TIMEOUT_S)
        _send(self._incoming, self._body("challenge", self.name, self._auth, EXCHANGE_PUBLIC))
        payload = _receive(self._incoming)
        body = payload[SIGNATURE_BYTES:]
        KEYS[NODE].verify_key.verify(body, payload[:SIGNATURE_BYTES])
        if self._auth == "mac":
            share = msgpack.unpackb(body)[-1]
            self._incoming_mac_key = _mac_key(share, body)
            payload = body.replace(share, bytes(len(share)))
        self.frames.append({"answer": payload.hex()})
        self.send_want(1, FINISHED)

    def dial(self, address):
        """Shake hands as a sender of values to the node."""
        self._outgoing = self._stack.enter_context(socket.create_connection(address, TIMEOUT_S))
        challenge = _receive(self._outgoing)
        nonce = msgpack.unpackb(challenge)[-1]
        self.frames.append({"challenge": challenge.replace(nonce, bytes(len(nonce))).hex()})
        share = EXCHANGE_PUBLIC if self._auth == "mac" else b""
        body = self._body("answer", self.name, NODE, self._auth, nonce, share)
        if self._auth == "mac":
            self._outgoing_mac_key = _mac_key(nonce, body)
        _send(self._outgoing, bytes(KEYS[self.name].sign(body)))
        self.read_want()

    def read_want(self):
        self.frames.append({"want": _receive(self._outgoing).hex()})

    def send_want(self, first_round, last_round):
        _send(self._incoming, self._body("want", first_round, last_round))

    def read_value(self):
        payload = _receive(self._incoming)
        if self._auth == "mac":
            tag, payload = payload[:TAG_BYTES], payload[TAG_BYTES:]
            assert tag == _tag(self._incoming_mac_key, payload), "a value has a wrong MAC"
        self.frames.append({"value": payload.hex()})

    def send_value(self, round, value):
        version = 2 if isinstance(value, list) else 1
        body = self._body("value", self.name, round, value, version=version)
        if self._auth == "mac":
            _send(self._outgoing, _tag(self._outgoing_mac_key, body) + body)
        else:
            _send(self._outgoing, bytes(KEYS[self.name].sign(body)))

    def _body(self, kind, *fields, version=1):
        return msgpack.packb(["iabc", version, kind, self._run_id, *fields])


def _mac_key(other_public_key, answer_body):
    secret = crypto_box_beforenm(other_public_key, EXCHANGE_SECRET)
    return blake2b(answer_body, key=secret, digest_size=32).digest()


def _tag(key, body):
    return blake2b(body, key=key, digest_size=TAG_BYTES).digest()


def _send(connection, payload):
    connection.sendall(len(payload).to_bytes(4, "big") + payload)


def _receive(connection):
    length = int.from_bytes(_receive_exactly(connection, 4), "big")
    return _receive_exactly(connection, length)


def _receive_exactly(connection, count):
    data = b""
    while len(data) < count:
        piece = connection.recv(count - len(data))
        if not piece:
            raise ConnectionError("the node hung up")
        data += piece
    return data
