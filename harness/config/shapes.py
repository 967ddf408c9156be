"""Checks that the numbers and the vectors in a config fit together.

The *shape* of a value is either "a number", or "a vector" with its length. A `Codec` stands for one
shape, and `codec_for` gives the codec of a value. All inputs of a run must have the same shape. A
faulty node's *behaviour* decides what it sends. A parameter of a behaviour, such as the value to
send, may have that shape, or be one number for all coordinates.

`inputs.py` calls `require_one_shape`. `load.py` and `faulty.py` call `require_parameters_fit`.
In both functions, `document` is the config, and `key` is the place in it that an error names.
"""

from collections.abc import Mapping

from ...faults.behavior import Behavior, Liar
from ...node.protocol.codec import Codec, codec_for
from ...node.state import State
from .document import Document, Key


def require_one_shape(document: Document, key: Key, inputs: Mapping[str, State]) -> None:
    """Raise InputError, which names two nodes, unless all the inputs have the same shape."""
    # Later entries replace earlier ones, so going backwards keeps the first node of each shape.
    first_node_of = {codec_for(value): node for node, value in reversed([*inputs.items()])}
    if len(first_node_of) > 1:
        examples = [f"{node!r} has {codec.description}" for codec, node in first_node_of.items()]
        raise document.error(key, f"all must have one length, but {examples[0]} and {examples[1]}")


def require_parameters_fit(document: Document, key: Key, behavior: Behavior, codec: Codec) -> None:
    """Raise InputError unless the behaviour's parameters fit `codec`, the shape of the inputs.

    Only a `Liar` is checked, which is a built-in behaviour that sends false numbers.
    """
    if not isinstance(behavior, Liar):
        return
    for parameter, value in behavior.given_values():
        given = codec_for(value)
        if given.dimensions and given != codec:
            problem = f"is {given.description}, but a state is {codec.description}"
            raise document.error([*key, parameter], problem)
    try:  # The behaviour checks its own parameters, one coordinate at a time.
        for coordinate in range(codec.width):
            behavior.for_coordinate(coordinate).check()
    except ValueError as error:
        raise document.error(key, str(error)) from None
