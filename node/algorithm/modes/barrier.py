"""A coordinator opens each round. It closes when all are heard or gone, or at the timeout."""

from .mode import Mode


class Barrier(Mode):
    name = "barrier"
    has_barrier = True
