"""From a config to an experiment that is known to be runnable."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ...faults.behavior import Behavior, OnSockets
from ...faults.network import Network
from ...faults.view import World
from ...node.algorithm.modes import Mode
from ...node.algorithm.rounds import Rounds
from ...node.algorithm.rule import Rule
from ...node.algorithm.state import State, dimensions_of
from ...node.algorithm.topology import Rota
from ..model.condition import Question
from ..model.graph import Graph
from ..model.loaded_graph import LoadedGraph
from ..model.user_code import UserRule
from ..util.errors import listing
from ..workflows.plan_attacks import with_plans
from .code import build_rule
from .document import Document, Key
from .faulty import build_faulty
from .graph import build_graph
from .inputs import build_inputs
from .network import build_network
from .schema import ENOUGH, EXTENDED, FORMAT, Settings
from .states import require_a_fit
from .unused import unused_keys


@dataclass(frozen=True, repr=False)
class Config:
    """A checked experiment. Get one from `load_config`; its attributes are internal."""

    document: Document
    settings: Settings
    reading: LoadedGraph
    inputs: Mapping[str, State]
    faulty: Mapping[str, Behavior]
    rule: Rule
    network: Network | None
    proved_size: float | None
    """If `max_rounds` is proved to be enough: for inputs of up to what size."""
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Config {self.name!r}: f = {self.settings.f} on {self.reading}>"

    @property
    def name(self) -> str:
        return self.document.path.stem if self.document.path else "run"

    @property
    def question(self) -> Question:
        return Question(self.graph, self.settings.f, self.settings.asynchronous)

    @property
    def is_only_local(self) -> bool:
        """Whether there are more than f liars, of which no honest node hears more than f."""
        local = replace(self.question, local=True)
        return len(self.faulty) > self.settings.f and local.allows(self.faulty)

    @property
    def graph(self) -> Graph:
        return self.reading.graph

    @property
    def schedule(self) -> Rota[Graph] | None:
        """With one, `graph` has the edges of all its rounds."""
        return self.reading.schedule

    @cached_property
    def dimensions(self) -> int:
        return dimensions_of(next(iter(self.inputs.values())))

    @property
    def format(self) -> int:
        """In which its run is stored."""
        as_ever = self.settings.keep_states and self.settings.check_validity
        return EXTENDED if self.dimensions or self.schedule or not as_ever else FORMAT

    @property
    def honest_inputs(self) -> dict[str, State]:
        inputs = dict(self.inputs)
        for node in self.faulty:
            del inputs[node]
        return inputs

    @property
    def rule_name(self) -> str:
        return self.rule.code.label if isinstance(self.rule, UserRule) else self.settings.rule

    def rounds_of(self, node: str) -> Rounds:
        heard, f = self.graph.in_neighbors[node], self.settings.f
        turns: Any = self.schedule and self.schedule.map(lambda graph: graph.in_neighbors[node])
        return self.mode.rounds(self.inputs[node], heard, f, self.rule, node, turns)

    def receivers_by_round(self, node: str) -> Rota[frozenset[str]] | None:
        return self.schedule and self.schedule.map(lambda one: frozenset(one.out_neighbors[node]))

    @property
    def world(self) -> World:
        settings, graph, faulty = self.settings, self.graph.in_neighbors, frozenset(self.faulty)
        turns: Any = self.schedule and self.schedule.map(lambda one: one.in_neighbors)
        return World(settings.f, settings.seed, settings.epsilon, self.rule, graph, faulty, turns)

    @property
    def plays_on_sockets(self) -> bool:
        """Whether some behaviour works with connections or time, and not with values alone."""
        return any(isinstance(behavior, OnSockets) for behavior in self.faulty.values())

    @property
    def keeps_transcript(self) -> bool:
        cluster = self.settings.cluster
        return self.settings.transcript and cluster.auth == "signature" and cluster.engine != "sim"

    @property
    def ample_round_s(self) -> float:
        """A second, about ten times the work of a round on one core, and the longest delay."""
        work_s = 0.001 * self.graph.edge_count + 0.005 * len(self.graph.nodes)
        return round(1 + work_s + (self.network.longest_delay_s if self.network else 0), 3)

    @cached_property
    def mode(self) -> Mode:
        timing = self.settings.timing
        max_delay = timing.max_delay if "max_delay" in timing.kind.keys else 0
        return timing.kind(timing.round_timeout or self.ample_round_s, max_delay)


def load_config(
    source: str | os.PathLike[str] | Mapping[str, Any], overrides: Mapping[str, Any] | None = None
) -> Config:
    """Read and check a config, with the files that it names. Raises InputError.

    `source` is a TOML file's path, or a mapping of the same shape. In a mapping, `graph` may be a
    networkx graph or a matrix, and `inputs` a dict, an array or a Series. `overrides` maps dotted
    keys to new values, as `--set` does. If the config names a Python file, that file is run.
    """
    return build_config(Document.read(source).override(overrides or {}))


def build_config(document: Document) -> Config:
    settings = document.settings()
    reading = build_graph(document, settings)
    rule = build_rule(document, settings.cluster.engine, settings.rule)
    if not reading.turns:
        _check_in_degrees(document, settings, reading.graph, rule)
    notes, entries = list(reading.notes), list[tuple[Key, Behavior]]()
    faulty = build_faulty(document, settings, reading.graph, entries)
    inputs = build_inputs(document, settings, reading.graph, faulty, notes)
    for key, behavior in entries:
        require_a_fit(document, key, behavior, dimensions_of(inputs[reading.graph.nodes[0]]), rule)
    faulty = with_plans(document, settings, reading.graph, faulty, inputs)
    network = build_network(document, settings, reading.graph, faulty)
    proved_size = None
    if document.tables.get("max_rounds") == ENOUGH:
        from ..workflows.enough_rounds import enough_rounds

        rounds, proved_size = enough_rounds(document, settings, reading.graph, inputs, faulty)
        settings = settings.model_copy(update={"max_rounds": rounds})
    if settings.min_rounds > settings.max_rounds:
        raise document.error(
            ["min_rounds"], f"must not exceed max_rounds, which is {settings.max_rounds}"
        )
    config = Config(document, settings, reading, inputs, faulty, rule, network, proved_size, ())
    return replace(config, warnings=(*notes, *_warnings(config), *unused_keys(document, settings)))


def _warnings(config: Config) -> Iterator[str]:
    settings = config.settings
    if config.is_only_local:
        yield (
            f"more nodes are faulty ({len(config.faulty)}) than f = {settings.f}, but no honest "
            "node hears more than f of them: the attack is f-local. Trimming then keeps validity, "
            "and `iabc check --local` says if it must agree"
        )
    elif len(config.faulty) > settings.f:
        yield (
            f"more nodes are faulty ({len(config.faulty)}) than f = {settings.f}: "
            "the paper guarantees neither validity nor agreement"
        )
    if not settings.check_validity:
        yield "check_validity is false, so agreement may be on a value that a liar chose"
    if settings.transcript and not config.keeps_transcript:
        why = "the sim engine" if settings.simulated else "auth = 'mac'"
        yield f"no transcript is kept: it needs signatures on the values, and {why} has none"
    if settings.sweep:
        yield "this is one run, without [sweep]; `iabc sweep` runs every combination"


def _check_in_degrees(document: Document, settings: Settings, graph: Graph, rule: Rule) -> None:
    times = settings.timing.kind.least_in_degree(rule)
    needed = times * settings.f
    if short := list(graph.named((graph.in_degrees < needed).nonzero()[0])):
        others = f" (so do {listing(short[1:])})" * (len(short) > 1)
        raise document.error(
            ["graph"],
            f"node {short[0]!r} has in-degree {len(graph.in_neighbors[short[0]])}, and so falls "
            f"short of the {times}f = {needed} that the update needs{others}; add edges or lower f",
        )
