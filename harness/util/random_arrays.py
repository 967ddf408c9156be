"""The seeded draws of `node/chance.py` in bulk: the very same numbers, as arrays."""

import json
from collections.abc import Iterable, Sequence
from functools import cache
from hashlib import sha512
from itertools import compress, islice, repeat
from json.encoder import encode_basestring_ascii
from random import Random
from types import EllipsisType

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Words = NDArray[np.uint32]

MIN_STREAMS = 1000
"""Fewer are quicker to seed one at a time."""
MAX_STREAMS = 16_384
"""Seeded together. Each takes 2.5 kB meanwhile."""

_STATE_WORDS, _TWIST = 624, 397
_ROUND = "\0"  # JSON never holds this character, nor a line feed.


def words(chance: Random, count: int) -> Words:
    """The next `count` results of `chance.getrandbits(32)`."""
    return np.frombuffer(chance.randbytes(4 * count), "<u4")


def randoms(chance: Random, count: int) -> Floats:
    """The next `count` results of `chance.random()`."""
    drawn = words(chance, 2 * count)
    return _fractions(drawn[::2], drawn[1::2])


def between(low: float, high: float, fractions: Floats) -> Floats:
    values = low + (high - low) * fractions
    return np.where(values < high, values, high)


class Streams:
    """Many streams, named as for `stream`. A list gives each stream its own label in that place,
    and `...` stands for the round."""

    def __init__(self, *labels: str | int | list[str] | EllipsisType) -> None:
        columns: list[Iterable[str]] = []
        for label in labels:
            if isinstance(label, list):
                columns.append(map(encode_basestring_ascii, label))
            else:
                columns.append(repeat(_ROUND if label is ... else json.dumps(label)))
        names = map(", ".join, zip(*columns, strict=False))
        self._batches: list[bytes] = []
        while batch := "]\n[".join(islice(names, MAX_STREAMS)):
            self._batches.append(f"[{batch}]".encode())

    def first_draws(self, round: int = 0) -> Floats:
        """Each stream's first `random()`."""
        batches = (batch.replace(_ROUND.encode(), b"%d" % round) for batch in self._batches)
        return np.concatenate([np.empty(0), *(_first_draws(b.split(b"\n")) for b in batches)])


def _first_draws(names: Sequence[bytes]) -> Floats:
    if len(names) < MIN_STREAMS:
        return np.array(list(map(Random.random, map(Random, names))))
    drawn = np.empty(len(names))
    sizes = (np.fromiter(map(len, names), np.intp) + 3) // 4
    for size in set(sizes.tolist()):
        alike = list(compress(names, (sizes == size).tolist()))
        few = len(alike) < MIN_STREAMS
        drawn[sizes == size] = _first_draws(alike) if few else _seeded_together(alike, 4 * size)
    return drawn


def _seeded_together(names: Sequence[bytes], size: int) -> Floats:
    """Nearly all of a first draw is the seeding, which NumPy's generators also do one at a time.

    Python takes a name and its SHA-512 as one number, and its 32-bit words as the key. These are
    the Mersenne Twister's steps from that key to its first two words, with a column for each name.
    """
    numbers = b"".join([name.rjust(size, b"\0") + sha512(name).digest() for name in names])
    key = np.frombuffer(numbers, ">u4").reshape(len(names), -1).T[::-1].astype(np.uint32, order="C")
    key += np.arange(len(key), dtype=np.uint32)[:, None]

    state = list(np.empty((_STATE_WORDS, len(names)), np.uint32))
    unmixed, mixed = _unkeyed_state(), np.empty(len(names), np.uint32)
    state[0][:] = unmixed[0]
    keyed, i = max(_STATE_WORDS, len(key)), 1
    for step in range(keyed + _STATE_WORDS - 1):
        np.right_shift(state[i - 1], 30, out=mixed)
        mixed ^= state[i - 1]
        mixed *= np.uint32(1664525 if step < keyed else 1566083941)
        mixed ^= unmixed[i] if step < _STATE_WORDS - 1 else state[i]
        np.add(mixed, key[step % len(key)] if step < keyed else np.uint32(2**32 - i), out=state[i])
        i += 1
        if i == _STATE_WORDS:
            state[0][:], i = state[-1], 1
    state[0][:] = 0x80000000
    return _fractions(_output(state, 0), _output(state, 1))


@cache
def _unkeyed_state() -> Words:
    state = [19650218]
    for i in range(1, _STATE_WORDS):
        state.append((1812433253 * (state[-1] ^ state[-1] >> 30) + i) % 2**32)
    return np.array(state, np.uint32)


def _output(state: Sequence[Words], i: int) -> Words:
    word = state[i] & 0x80000000 | state[i + 1] & 0x7FFFFFFF
    word = state[i + _TWIST] ^ word >> 1 ^ (word & 1) * 0x9908B0DF
    word ^= word >> 11
    word ^= word << 7 & 0x9D2C5680
    word ^= word << 15 & 0xEFC60000
    return (word ^ word >> 18).astype(np.uint32)


def _fractions(first: Words, second: Words) -> Floats:
    return ((first >> 5).astype(np.float64) * 2**26 + (second >> 6)) / 2**53
