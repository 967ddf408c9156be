"""Whatever bytes a peer sends, in whatever pieces, only the protocol's own error comes out."""

from itertools import pairwise

import msgpack
from hypothesis import example, given, settings
from hypothesis import strategies as st

from support.parsers import VALID_BODIES, cut_into_frames, parse_everywhere
from support.peer import framed

anything = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(2**63), 2**64 - 1)
    | st.floats()
    | st.text(max_size=3)
    | st.binary(max_size=33),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=1), inner),
    max_leaves=4,
)


@st.composite
def mutated(draw):
    valid = draw(st.sampled_from(VALID_BODIES))
    if draw(st.booleans()):
        fields = msgpack.unpackb(valid)
        fields[draw(st.integers(0, len(fields) - 1))] = draw(anything)
        return msgpack.packb(fields)
    start = draw(st.integers(0, len(valid)))
    return valid[:start] + draw(st.binary(max_size=4)) + valid[start + draw(st.integers(0, 4)) :]


@settings(max_examples=800)
@given(st.binary(max_size=200) | mutated())
@example(VALID_BODIES[0][:-9] + b"\x91" * 980 + b"\x00")
@example(b"\xdd\xff\xff\xff\xff")
def test_bodies(data):
    parse_everywhere(data)


@given(st.lists(mutated().map(framed) | st.binary(max_size=9), max_size=5), st.data())
def test_where_a_stream_is_cut_makes_no_difference(parts, data):
    stream = b"".join(parts)
    cuts = sorted(data.draw(st.lists(st.integers(0, len(stream)), max_size=8)))
    payloads = cut_into_frames(stream[a:b] for a, b in pairwise([0, *cuts, len(stream)]))
    assert payloads == cut_into_frames([stream])
    assert stream.startswith(b"".join(map(framed, payloads)))
