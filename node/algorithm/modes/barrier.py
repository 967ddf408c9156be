"""The default timing mode, in which a coordinator keeps all nodes in the same round."""

from . import Mode


class Barrier(Mode):
    """The coordinator opens each round when every node has closed the one before.

    A node closes its round when each in-neighbour is heard or unreachable, or at the timeout.
    """

    name = "barrier"
    has_barrier = True


MODE = Barrier
