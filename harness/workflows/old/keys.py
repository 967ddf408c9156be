"""A node's private key on disk."""

import json
import logging
import os
from pathlib import Path

from nacl.signing import SigningKey

from ...config.schema import FORMAT
from ...results import stored
from ...results.result import Record
from ...util.errors import InputError
from ...util.files import require_new


class _KeyFile(Record):
    private_key: str


def make_key(path: Path) -> str:
    """Write a new key that only its owner can read. Returns the public half. Raises InputError."""
    require_new(path)
    key = SigningKey.generate()
    try:
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
            file.write(json.dumps({"format": FORMAT, "private_key": bytes(key).hex()}) + "\n")
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror}") from None
    return bytes(key.verify_key).hex()


def read_key(path: Path, public_key: str) -> SigningKey:
    """Raises InputError, which never quotes the file."""
    if not path.exists():
        raise InputError(f"{path}: missing; put this node's key from `iabc keygen` there")
    private_key = stored.read_json(path, _KeyFile).private_key
    try:
        key = SigningKey(bytes.fromhex(private_key))
    except ValueError:
        raise InputError(f"{path}: damaged; private_key must be 64 hexadecimal digits") from None
    if bytes(key.verify_key) != bytes.fromhex(public_key):
        raise InputError(f"{path}: this is not the key whose public half the neighbours were given")
    if path.stat().st_mode & 0o077:
        logging.getLogger("iabc").warning(f"{path}: others can read this key; chmod it to 600")
    return key
