"""The default timing mode, in which a coordinator keeps all nodes in the same round.

A *timing mode* tells a node when each round *opens* (the node sends) and *closes* (the node updates
its state). A config selects this mode with `timing.mode = "barrier"`, and the registry of modes
finds it through `MODE`.
"""

from . import Mode


class Barrier(Mode):
    """The coordinator opens each round when every node has closed the one before.

    The coordinator is the process or simulator that runs the experiment. It reads `has_barrier` to
    learn that it must do this. A node closes its round when each in-neighbour is heard or
    unreachable, or at the timeout. That is what the inherited `Mode.wait` does.
    """

    name = "barrier"
    has_barrier = True


MODE = Barrier
