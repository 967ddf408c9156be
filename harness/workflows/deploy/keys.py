"""Makes a node's key pair, for `iabc deploy` and `iabc keygen`.

A node signs with its private key, which stays in a file in the node's folder. The caller gives the
public key to the node's out-neighbours, which check the signatures with it.
"""

import json
import os
from pathlib import Path

from nacl.signing import SigningKey

from ...config.node_directory import KeyFile
from ...util.errors import InputError
from ...util.files import require_new


def make_key(path: Path) -> str:
    """Write a private key that only its owner can read, and return the public key in hexadecimal.

    Raises InputError.
    """
    require_new(path)
    key = SigningKey.generate()
    text = json.dumps(KeyFile(private_key=bytes(key).hex()).model_dump()) + "\n"
    try:
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror}") from None
    return bytes(key.verify_key).hex()
