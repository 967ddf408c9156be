"""Checks on single values, which configs, users' files and stored files share."""

from ...node.algorithm.rule import MAX_MAGNITUDE, is_valid


def valid_value(value: float) -> float:
    if not is_valid(value):
        raise ValueError(f"must be finite and at most {MAX_MAGNITUDE:g} in size, not {value!r}")
    return value
