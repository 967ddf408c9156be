"""The `sim` engine: the same rounds and behaviours in memory, with no sockets and no signatures."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

from ...faults.faulty import Faulty
from ...faults.view import Seat
from ...node.algorithm.rounds import Closed
from ...node.rejection import Rejected
from ..config.load import Config
from ..results.recorder import Recorder
from ..sim import lockstep
from ..sim.lies import ask


def simulate(config: Config, recorder: Recorder) -> Iterator[None]:
    """Plays until the recorder is done. The caller may stop wherever it yields."""
    if lockstep.suits(config):
        driver = lockstep.Lockstep(config, recorder)
        recorder.start_rounds()
        while not recorder.done:
            yield
            driver.play()
        return
    simulation, observer = _Simulation(config), recorder.observer
    recorder.start_rounds()
    while not recorder.done:
        yield
        recorder.record(simulation.play(observer.rounds_run + 1, observer.states))
        recorder.rejected.update(simulation.rejected)


class _Simulation:
    def __init__(self, config: Config) -> None:
        graph, world = config.graph, config.world
        self.rejected = defaultdict[str, Counter[str]](Counter)
        self._network = config.network
        self._alive = {node: config.rounds_of(node) for node in graph.nodes}
        self._faulty = {
            node: Faulty(Seat(node, graph.out_neighbors[node], self._alive[node], world), behavior)
            for node, behavior in config.faulty.items()
        }

    def play(self, round: int, honest: Mapping[str, float]) -> dict[str, Closed]:
        """Returns what came of the round for the honest nodes."""
        lies, network = {j: self._lies(j, honest) for j in self._faulty}, self._network
        closed: dict[str, Closed] = {}
        for node, rounds in self._alive.items():
            for sender in rounds.in_neighbors:
                value = lies[sender].get(node) if sender in lies else honest[sender]
                if value is None or (network and network.drops(sender, node, round)):
                    continue
                try:
                    rounds.receive(sender, round, value)
                except Rejected as rejection:
                    if node in honest:
                        self.rejected[node][rejection.reason.value] += 1
            if node in self._faulty:
                self._faulty[node].heard = rounds.close().heard
            else:
                closed[node] = rounds.close()
        return closed

    def _lies(self, node: str, honest: Mapping[str, float]) -> Mapping[str, float]:
        told = ask(self._faulty[node], honest) if node in self._alive else None
        if told is None:
            self._alive.pop(node, None)
        return told or {}
