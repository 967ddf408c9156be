"""Draws many seeded random numbers at once, as arrays, for large graphs and for fast simulation.

A node draws its numbers one at a time, from the streams of `node/randomness.py`. A *stream* is a
Python `Random` whose seed is its *name*: the JSON list of the run's seed and some labels. This
module gives exactly the numbers that a node would draw, only faster. To do that, it follows
CPython's algorithms, and the tests compare the results with CPython's.

The graph generators use `random_fractions` and `random_samples`, which draw many numbers from one
stream. The simulator that plays whole rounds as arrays uses `Streams`, which draws one number from
each of many streams. A *word* is an unsigned integer of 32 bits.
"""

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
Ints = NDArray[np.intp]
Words = NDArray[np.uint32]

MIN_STREAMS_SEEDED_TOGETHER = 1000
"""Fewer streams are quicker to seed one at a time."""
MAX_STREAMS_SEEDED_TOGETHER = 16_384
"""This limits the memory. Each stream takes 2.5 kB while it is seeded."""

# JSON never holds these two characters, so they can serve as markers among the streams' names.
_ROUND_MARKER = "\0"
_NAME_SEPARATOR = "\n"

_SAMPLES_DRAWN_AHEAD = 8
"""When `random_samples` runs out of numbers, it draws what it needs times this factor."""

# Python's generator is the Mersenne Twister, MT19937. These are its N and M. The other constants
# in this file's last functions are also those of its reference code.
_STATE_WORDS = 624
_TWIST_OFFSET = 397


def random_words(rng: Random, count: int) -> Words:
    """Return the next `count` results of `rng.getrandbits(32)`."""
    return np.frombuffer(rng.randbytes(4 * count), "<u4")


def random_fractions(rng: Random, count: int) -> Floats:
    """Return the next `count` results of `rng.random()`."""
    words = random_words(rng, 2 * count)
    return _fractions_from(words[::2], words[1::2])


def between(low: float, high: float, fractions: Floats) -> Floats:
    """Map fractions in [0, 1) to uniform draws. Rounding cannot take one outside [low, high]."""
    values = low + (high - low) * fractions
    return np.where(values < high, values, high)


def random_samples(rng: Random, population: int, k: int, count: int) -> Ints:
    """Return the next `count` results of `rng.sample(range(population), k)`, one in each row.

    This may draw more from `rng` than those calls would, so do not use it afterwards.
    """
    # `Random.sample` may use another algorithm for a population this small, so leave that to it.
    if population <= 21 + 12 * k or k == 0:
        return np.array([rng.sample(range(population), k) for _ in range(count)], np.intp)

    # Otherwise it draws numbers below `population`, and skips those that are in the sample already.
    # Most samples have no such repeat, and are simply the next k numbers.
    samples = np.empty((count, k), np.intp)
    done = 0
    unused = np.empty(0, np.intp)
    while done < count:
        # Try about as many samples as are likely to come before one that has a repeat.
        tried = min(count - done, population // k**2 + 1)
        unused = _topped_up(unused, tried * k, rng, population, _SAMPLES_DRAWN_AHEAD * tried * k)
        candidates = unused[: tried * k].reshape(tried, k)
        has_repeat = (np.diff(np.sort(candidates)) == 0).any(axis=1)
        accepted = int(has_repeat.argmax()) if has_repeat.any() else tried
        samples[done : done + accepted] = candidates[:accepted]
        done += accepted
        unused = unused[accepted * k :]

        if accepted < tried:  # The next sample has a repeat, so it takes more than k numbers.
            sample: dict[int, None] = {}  # A set that keeps its order.
            while missing := k - len(sample):
                unused = _topped_up(unused, missing, rng, population, _SAMPLES_DRAWN_AHEAD * k)
                sample |= dict.fromkeys(unused[:missing].tolist())
                unused = unused[missing:]
            samples[done] = list(sample)
            done += 1
    return samples


def _topped_up(numbers: Ints, needed: int, rng: Random, limit: int, batch_size: int) -> Ints:
    """Append results of `rng.randrange(limit)` to the numbers, until there are `needed`."""
    while len(numbers) < needed:
        # Python takes as many bits as the limit has, and skips a number that is too large.
        drawn = random_words(rng, batch_size).astype(np.intp) >> (32 - limit.bit_length())
        numbers = np.append(numbers, drawn[drawn < limit])
    return numbers


class Streams:
    """Many streams, from each of which only the first number is needed.

    Make it once, and call `first_draws` in each round. `labels` are the parts of a stream's name,
    as for `node.randomness.stream`, with two additions. At least one label is a list, which has one
    entry for each stream. And `...` stands for the round:

        Streams(seed, "loss", ["a", "b"], ...).first_draws(3)

    gives `stream(seed, "loss", "a", 3).random()`, and the same for "b".
    """

    def __init__(self, *labels: str | int | list[str] | EllipsisType) -> None:
        columns: list[Iterable[str]] = []  # For each label, its JSON in each stream's name.
        for label in labels:
            if isinstance(label, list):
                columns.append(map(encode_basestring_ascii, label))
            elif label is ...:
                columns.append(repeat(_ROUND_MARKER))
            else:
                columns.append(repeat(json.dumps(label)))
        unbracketed_names = map(", ".join, zip(*columns, strict=False))

        self._batches: list[bytes] = []
        """The names, joined into a few long strings, so that the round is quick to fill in."""
        joint = f"]{_NAME_SEPARATOR}["
        while batch := joint.join(islice(unbracketed_names, MAX_STREAMS_SEEDED_TOGETHER)):
            self._batches.append(f"[{batch}]".encode())

    def first_draws(self, round: int = 0) -> Floats:
        """Return each stream's first `random()`, with this round in the place of `...`."""
        draws = [np.empty(0)]
        for batch in self._batches:
            names = batch.replace(_ROUND_MARKER.encode(), b"%d" % round)
            draws.append(_first_draws(names.split(_NAME_SEPARATOR.encode())))
        return np.concatenate(draws)


def _first_draws(names: Sequence[bytes]) -> Floats:
    """Return `Random(name).random()` for each name."""
    if len(names) < MIN_STREAMS_SEEDED_TOGETHER:
        return _seed_one_by_one(names)
    # Only names of the same length, in 32-bit words, can be seeded together.
    draws = np.empty(len(names))
    word_counts = (np.fromiter(map(len, names), np.intp) + 3) // 4
    for word_count in set(word_counts.tolist()):
        has_this_length = word_counts == word_count
        group = list(compress(names, has_this_length.tolist()))
        if len(group) < MIN_STREAMS_SEEDED_TOGETHER:
            draws[has_this_length] = _seed_one_by_one(group)
        else:
            draws[has_this_length] = _seed_together(group, word_count)
    return draws


def _seed_one_by_one(names: Sequence[bytes]) -> Floats:
    return np.array(list(map(Random.random, map(Random, names))))


def _seed_together(names: Sequence[bytes], word_count: int) -> Floats:
    """Return `Random(name).random()` for each name. Each name fills `word_count` 32-bit words.

    Nearly all the time of a first draw goes into seeding, and NumPy's generators also seed one at
    a time. So this repeats the Mersenne Twister's `init_by_array`, with a column for each name.
    """
    # Python reads a name and its SHA-512 as one number. Its words, lowest first, are the key.
    numbers = b"".join(
        [name.rjust(4 * word_count, b"\0") + sha512(name).digest() for name in names]
    )
    big_endian_words = np.frombuffer(numbers, ">u4").reshape(len(names), -1)
    key = big_endian_words.T[::-1].astype(np.uint32, order="C")  # [word of the key, name]
    key += np.arange(len(key), dtype=np.uint32)[:, None]  # Seeding adds each word's index to it.

    # Seeding makes two passes round the state, and mixes each word with the one before it. The
    # first pass adds the key, and the second subtracts the index.
    state = list(np.empty((_STATE_WORDS, len(names)), np.uint32))  # [word of the state][name]
    initial_state = _state_before_key()
    state[0][:] = initial_state[0]
    first_pass_steps = max(_STATE_WORDS, len(key))
    mixed = np.empty(len(names), np.uint32)
    i = 1
    for step in range(first_pass_steps + _STATE_WORDS - 1):
        if step < first_pass_steps:
            multiplier, addend = np.uint32(1664525), key[step % len(key)]
        else:
            multiplier, addend = np.uint32(1566083941), np.uint32(2**32 - i)
        # Until a word is first written, it is the same for all names.
        old_word = initial_state[i] if step < _STATE_WORDS - 1 else state[i]
        np.right_shift(state[i - 1], 30, out=mixed)
        mixed ^= state[i - 1]
        mixed *= multiplier
        mixed ^= old_word
        np.add(mixed, addend, out=state[i])
        i += 1
        if i == _STATE_WORDS:
            state[0][:] = state[-1]
            i = 1
    state[0][:] = 0x80000000  # The reference code ends with this, so that the state is not zero.
    return _fractions_from(_output_word(state, 0), _output_word(state, 1))


@cache
def _state_before_key() -> Words:
    """Return the state from which `init_by_array` starts, whatever the key is."""
    state = [19650218]
    for i in range(1, _STATE_WORDS):
        state.append((1812433253 * (state[-1] ^ (state[-1] >> 30)) + i) % 2**32)
    return np.array(state, np.uint32)


def _output_word(state: Sequence[Words], i: int) -> Words:
    """Return word i of the output of newly seeded generators, for a small i: twist, then temper."""
    word = (state[i] & 0x80000000) | (state[i + 1] & 0x7FFFFFFF)
    word = state[i + _TWIST_OFFSET] ^ (word >> 1) ^ ((word & 1) * 0x9908B0DF)
    word ^= word >> 11
    word ^= (word << 7) & 0x9D2C5680
    word ^= (word << 15) & 0xEFC60000
    return (word ^ (word >> 18)).astype(np.uint32)


def _fractions_from(first: Words, second: Words) -> Floats:
    """Make floats in [0, 1) as `random()` does: from 27 bits of one word and 26 of the next."""
    return ((first >> 5).astype(np.float64) * 2**26 + (second >> 6)) / 2**53
