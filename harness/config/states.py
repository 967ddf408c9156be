"""Values in a config, which are numbers or vectors: their shapes must fit together."""

from collections.abc import Collection, Mapping

from ...faults.behavior import Behavior, Liar
from ...node.protocol.codec import Codec, codec_for
from ...node.state import State, coordinates, widest_coordinate
from .document import Document, Key


def require_one_shape(document: Document, key: Key, inputs: Mapping[str, State]) -> None:
    first_of = {codec_for(value): node for node, value in reversed([*inputs.items()])}
    if len(first_of) > 1:
        has = (f"{node!r} has {codec.description}" for codec, node in first_of.items())
        raise document.error(key, f"all must have one length, but {' and '.join(list(has)[:2])}")


def require_a_fit(document: Document, key: Key, behavior: Behavior, codec: Codec) -> None:
    """Check that a built-in behaviour can play on states of this shape."""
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


def widest_lane(inputs: Mapping[str, State], faulty: Collection[str]) -> dict[str, float]:
    """The coordinate in which the honest inputs are furthest apart."""
    c = widest_coordinate([value for node, value in inputs.items() if node not in faulty])
    return {node: coordinates(value)[c] for node, value in inputs.items()}
