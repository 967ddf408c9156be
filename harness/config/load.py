"""From a config to an experiment that is known to be runnable."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ...faults.behavior import Behavior
from ...node.algorithm.rules import Rule
from ...node.protocol.channels import CHANNELS
from ...node.protocol.codec import codec_for
from ..model.experiment import Cluster, Experiment, ample_round_s
from ..model.graph import Graph
from ..model.loaded_graph import LoadedGraph
from ..util.errors import listing
from ..workflows.plan_attacks import with_plans
from .code import build_rule
from .document import Document, Key
from .faulty import build_faulty
from .graph import build_graph
from .inputs import build_inputs
from .network import build_network
from .schema import ENOUGH, Settings
from .states import require_a_fit
from .unused import unused_keys


@dataclass(frozen=True, repr=False)
class Config:
    """A checked experiment. Get one from `load_config`; its attributes are internal."""

    document: Document
    settings: Settings
    reading: LoadedGraph
    experiment: Experiment
    proved_size: float | None
    """If `max_rounds` is proved to be enough: for inputs of up to what size."""
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Config {self.name!r}: f = {self.settings.f} on {self.reading}>"

    @property
    def name(self) -> str:
        return self.document.path.stem if self.document.path else "run"

    @property
    def is_only_local(self) -> bool:
        """Whether there are more than f liars, of which no honest node hears more than f."""
        experiment = self.experiment
        local = replace(experiment.question, local=True)
        return len(experiment.faulty) > experiment.f and local.allows(experiment.faulty)

    @property
    def graph(self) -> Graph:
        return self.reading.graph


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
        require_a_fit(document, key, behavior, codec_for(inputs[reading.graph.nodes[0]]))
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
    timing, cluster = settings.timing, settings.cluster
    timeout_s = timing.round_timeout or ample_round_s(reading.graph, network)
    experiment = Experiment(
        f=settings.f,
        epsilon=settings.epsilon,
        seed=settings.seed,
        min_rounds=settings.min_rounds,
        max_rounds=settings.max_rounds,
        topology=reading.topology,
        inputs=inputs,
        faulty=faulty,
        rule=rule,
        mode=timing.kind(timeout_s, timing.max_delay if timing.kind.allows_old_values else 0),
        network=network,
        cluster=Cluster(cluster.engine, CHANNELS[cluster.auth], cluster.workers, cluster.scheduler),
        check_validity=settings.check_validity,
        keep_states=settings.keep_states,
        wants_transcript=settings.transcript,
    )
    config = Config(document, settings, reading, experiment, proved_size, ())
    return replace(config, warnings=(*notes, *_warnings(config), *unused_keys(document, settings)))


def _warnings(config: Config) -> Iterator[str]:
    settings = config.settings
    if config.is_only_local:
        yield (
            f"more nodes are faulty ({len(config.experiment.faulty)}) than f = {settings.f}, but no honest "
            "node hears more than f of them: the attack is f-local. Trimming then keeps validity, "
            "and `iabc check --local` says if it must agree"
        )
    elif len(config.experiment.faulty) > settings.f:
        yield (
            f"more nodes are faulty ({len(config.experiment.faulty)}) than f = {settings.f}: "
            "the paper guarantees neither validity nor agreement"
        )
    if not settings.check_validity:
        yield "check_validity is false, so agreement may be on a value that a liar chose"
    if settings.transcript and not config.experiment.keeps_transcript:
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
