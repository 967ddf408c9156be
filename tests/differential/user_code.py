"""Rules and behaviours as a user would write them. The cases name them in their configs."""

from iabc.node import trimmed_mean


def median(own, received, f):
    values = sorted([own, *received])
    return values[len(values) // 2]


def by_position(own, received, f):
    """The result depends on the order of `received`, which the docs promise."""
    pull = sum((value - own) / (place + 2) for place, value in enumerate(received))
    values = [own, *received]
    return min(max(own + pull / len(values), min(values)), max(values))


def uses_the_whole_step(step):
    """The result depends on every attribute of the step."""
    received = [step.received[sender] for sender in sorted(step.received)]
    share = 1 / (2 + (step.round + int(step.node) + (step.coordinate or 0)) % 3)
    return step.own + share * (trimmed_mean(step.own, received, step.f) - step.own)


class SlowingDown:
    """A rule with state that takes three parameters. It moves less with each call."""

    def __init__(self):
        self.calls = 0

    def __call__(self, own, received, f):
        self.calls += 1
        return own + (trimmed_mean(own, received, f) - own) / (1 + self.calls / 8)


class Momentum:
    """A rule with state that takes a step. It can overshoot, and so break validity."""

    def __init__(self, weight=0.125):
        self.weight = weight
        self.last_move = 0.0

    def __call__(self, step):
        target = trimmed_mean(step.own, list(step.received.values()), step.f)
        self.last_move = (target - step.own) / 2 + self.weight * self.last_move
        return step.own + self.last_move


heavy_momentum = Momentum(weight=0.25)


def failing_rule(step):
    if step.round == 3:
        raise ValueError("this rule fails in round 3")
    return step.own


def echo(view):
    """Tell each receiver its own state."""
    return {receiver: view.honest.get(receiver, view.state) for receiver in view.receivers}


def seesaw(view, period=2):
    """Broadcast the lowest and the highest honest state in turn."""
    if view.round // period % 2:
        return view.low
    return view.high


def uses_the_whole_view(view):
    """The lies depend on every attribute of the view that the other behaviours here leave out."""
    lies = {}
    heard = [view.heard[sender] for sender in sorted(view.heard)]
    for receiver in view.receivers:
        size = len(view.in_neighbors[receiver]) + len(view.faulty) + view.f + int(view.node)
        draw = view.random(receiver)
        lies[receiver] = draw.choice([*heard, draw.random() * 10 / size, view.random().random()])
    return lies


class Delayed:
    """A behaviour with state. It broadcasts the highest honest state of some rounds ago."""

    def __init__(self, lag=2):
        self.lag = lag
        self.history = []

    def __call__(self, view):
        self.history.append(view.high)
        return self.history[max(0, len(self.history) - 1 - self.lag)]


def failing_behavior(view):
    if view.round == 2:
        raise ValueError("this behaviour fails in round 2")
    return view.state
