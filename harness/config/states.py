"""Values in a config, which are numbers or vectors: their shapes must fit together."""

from collections.abc import Collection, Mapping
from dataclasses import fields

from ...faults.behavior import Behavior, Liar
from ...node.algorithm.rule import Rule
from ...node.algorithm.state import State, box, coordinates, dimensions_of, widest
from ...node.algorithm.update import StepRule
from .document import Document, Key


def shape(dimensions: int) -> str:
    return f"a vector of {dimensions:,}" if dimensions else "a plain number"


def require_one_shape(document: Document, key: Key, inputs: Mapping[str, State]) -> None:
    first_of = {dimensions_of(value): node for node, value in reversed([*inputs.items()])}
    if len(first_of) > 1:
        has = (f"{node!r} has {shape(dimensions)}" for dimensions, node in first_of.items())
        raise document.error(key, f"all must have one length, but {' and '.join(list(has)[:2])}")


def require_a_fit(
    document: Document, key: Key, behavior: Behavior, dimensions: int, rule: Rule
) -> None:
    """That a built-in behaviour can play on such states, and against this rule."""
    if not isinstance(behavior, Liar):
        return
    if behavior.plays_the_rule and isinstance(rule, StepRule):
        raise document.error(
            [*key, "behavior"],
            f"{behavior.name!r} tries out the rule, so that cannot be a class or take a Step",
        )
    for field in fields(behavior):
        for value in behavior.values_of(field.name):
            if dimensions_of(value) not in (0, dimensions):
                have = shape(dimensions_of(value))
                raise document.error(
                    [*key, field.name], f"is {have}, but a state is {shape(dimensions)}"
                )
    try:
        for c in range(dimensions or 1):
            behavior.coordinate(c).check()
    except ValueError as error:
        raise document.error(key, str(error)) from None


def widest_lane(inputs: Mapping[str, State], faulty: Collection[str]) -> dict[str, float]:
    """The coordinate in which the honest inputs are furthest apart."""
    c, _ = widest(*box([value for node, value in inputs.items() if node not in faulty]))
    return {node: coordinates(value)[c] for node, value in inputs.items()}
