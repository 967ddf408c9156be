"""Rules as a user would write them. They are here so that other processes can import them."""

from iabc.node import trimmed_mean


def trimmed_mean_of(step):
    return trimmed_mean(step.own, list(step.received.values()), step.f)


class Smoothed:
    """Mixes in the average of its earlier trimmed means, by a weight that uses all of a Step.

    Each node also adds a bias of its own. That keeps the nodes apart, so lies go on to matter.
    """

    def __init__(self):
        self.means = []

    def __call__(self, step):
        self.means.append(trimmed_mean_of(step))
        weight = 1 / (4 + (step.round + int(step.node) + step.coordinate) % 3)
        mixed = weight * sum(self.means) / len(self.means) + (1 - weight) * self.means[-1]
        return mixed + (int(step.node) - 1.5) / 10
