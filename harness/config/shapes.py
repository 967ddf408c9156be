"""Checks that the numbers and the vectors in a config fit together.

The *shape* of a value is "a number" or "a vector of so many coordinates". All inputs of a run must
have one shape. A behaviour's parameter may have that shape, or be one number for all coordinates.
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
    """Raise InputError unless a built-in liar's parameters suit the states of this codec."""
    if not isinstance(behavior, Liar):
        return
    for parameter, value in behavior.given_values():
        given = codec_for(value)
        if given.dimensions and given != codec:
            problem = f"is {given.description}, but a state is {codec.description}"
            raise document.error([*key, parameter], problem)
    try:
        for coordinate in range(codec.width):
            behavior.for_coordinate(coordinate).check()
    except ValueError as error:
        raise document.error(key, str(error)) from None
