"""Loads a config: checks all of it, reads the files that it names, and builds its experiment.

An *experiment* is one run as plain data. Users and the command line call `load_config`, and pass
the `Config` that it returns to `run`, or to another workflow.

Loading runs no solver, search or proof, but two settings need one:

- `max_rounds = "enough"` asks for a number of rounds that is proved to be enough for agreement.
- A *liar* (a faulty node) with the behaviour `worst` needs a search for its *moves*, unless the
  config lists them. A move is whether the liar tells a neighbour a high or a low value.

Loading refuses these settings where they make no sense, and otherwise leaves them *open*. Before a
run, `workflows/prepare.py` fills them in, through `Config.with_proved_rounds` and
`Config.with_behaviors`. If that fails, it raises the error from `Config.cannot_prove_rounds` or
`Config.cannot_find_moves`.
"""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ...faults.behavior import Behavior
from ...faults.scripted import ScriptedLiar
from ...node.algorithm.rules import Rule
from ...node.protocol.channels import CHANNELS
from ...node.protocol.codec import codec_for
from ..model.coverage import coverage_of
from ..model.experiment import Cluster, Experiment, ample_round_s
from ..model.graph import Graph
from ..model.loaded_graph import LoadedGraph
from ..util.errors import InputError, listing
from .code import build_rule
from .document import Document
from .faulty import build_faulty_entries
from .inputs import build_inputs
from .network import build_network
from .parse import parse_settings, read_config
from .schema import Settings
from .shapes import require_parameters_fit
from .topologies import build_graph
from .value_types import ENOUGH, MAX_ROUNDS
from .warnings import config_warnings


@dataclass(frozen=True, repr=False, eq=False)
class Config:
    """A checked experiment. Get one from `load_config`; its attributes are internal."""

    document: Document
    """The tables as the user gave them, for errors that name a key."""
    settings: Settings
    """The same tables with checked types, and with the defaults."""
    loaded_graph: LoadedGraph
    """The graph, with where it came from, and how its edges change from round to round."""
    experiment: Experiment
    """What the simulator or the cluster runs, once `prepare` has filled in what is open."""
    notes: tuple[str, ...]
    """What the user should know about how the files were read."""
    proved_magnitude: float | None = None
    """If `max_rounds` has been proved to be enough: the largest absolute input that is covered."""

    def __repr__(self) -> str:
        return f"<Config {self.name!r}: f = {self.settings.f} on {self.loaded_graph}>"

    @property
    def name(self) -> str:
        """The name with which a new folder under runs/ begins."""
        return self.document.path.stem if self.document.path else "run"

    @property
    def graph(self) -> Graph:
        return self.loaded_graph.graph

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """All that the user should be told before the run."""
        return (*self.notes, *config_warnings(self.document, self.settings, self.experiment))

    @property
    def needs_proved_rounds(self) -> bool:
        """Whether `max_rounds` is "enough", and the number has yet to be proved."""
        return self.settings.max_rounds == ENOUGH

    @property
    def liars_without_moves(self) -> dict[str, ScriptedLiar]:
        """The nodes with the behaviour `worst` whose moves a search has yet to find."""
        return {
            node: behavior
            for node, behavior in self.experiment.faulty.items()
            if isinstance(behavior, ScriptedLiar) and behavior.moves is None
        }

    def with_proved_rounds(self, rounds: int, magnitude: float) -> "Config":
        """Return a copy that has `rounds` in the place of "enough". Raises InputError.

        `magnitude` is the largest absolute input for which the proof holds.
        """
        config = replace(
            self,
            settings=self.settings.model_copy(update={"max_rounds": rounds}),
            experiment=replace(self.experiment, max_rounds=rounds),
            proved_magnitude=magnitude,
        )
        _check_min_rounds(config)
        return config

    def with_behaviors(self, behaviors: Mapping[str, Behavior]) -> "Config":
        """Return a copy in which some of the faulty nodes have these behaviours instead."""
        faulty = {**self.experiment.faulty, **behaviors}
        return replace(self, experiment=replace(self.experiment, faulty=faulty))

    def cannot_prove_rounds(self, why: str) -> InputError:
        """Return the error that refuses `max_rounds = "enough"`."""
        return self.document.error(["max_rounds"], f'cannot be "{ENOUGH}", as {why}')

    def cannot_find_moves(self, why: str) -> InputError:
        """Return the error that refuses the behaviour `worst` without `moves`."""
        message = f"{ScriptedLiar.name!r} cannot find its moves, as {why}"
        return self.document.error(["faulty", "behavior"], message)


def load_config(
    source: str | os.PathLike[str] | Mapping[str, Any], overrides: Mapping[str, Any] | None = None
) -> Config:
    """Read and check a config, with the files that it names. Raises InputError.

    `source` is a TOML file's path, or a mapping of the same shape. In a mapping, `graph` may be a
    networkx graph or a matrix, and `inputs` a dict, an array or a Series. `overrides` maps dotted
    keys to new values, as `--set` does. If the config names a Python file, that file is run.
    """
    return build_config(read_config(source, overrides))


def build_config(document: Document) -> Config:
    """Do what `load_config` does, for tables that have been read already."""
    settings = parse_settings(document)
    loaded_graph = build_graph(document, settings)
    experiment, input_notes = _build_experiment(document, settings, loaded_graph)
    notes = (*loaded_graph.notes, *input_notes)
    config = Config(document, settings, loaded_graph, experiment, notes)
    if not experiment.topology.is_fixed and config.liars_without_moves:
        raise config.cannot_find_moves("its search is for one graph")
    if config.needs_proved_rounds:
        _check_rounds_can_be_proved(config)
    _check_min_rounds(config)
    return config


def _build_experiment(
    document: Document, settings: Settings, loaded_graph: LoadedGraph
) -> tuple[Experiment, list[str]]:
    """Return the experiment, and the notes on how its inputs were read."""
    graph, timing, cluster = loaded_graph.graph, settings.timing, settings.cluster
    rule = build_rule(document, cluster.engine, settings.rule)
    if loaded_graph.topology.is_fixed:  # Otherwise a node with too few values skips its update.
        _check_in_degrees(document, settings, graph, rule)

    entries = build_faulty_entries(document, settings, graph)
    faulty = {node: entry.behavior for entry in entries for node in entry.nodes}
    inputs, notes = build_inputs(document, settings, graph, faulty)
    for entry in entries:
        codec = codec_for(inputs[graph.nodes[0]])
        require_parameters_fit(document, entry.key, entry.behavior, codec)

    network = build_network(document, settings, graph, faulty)
    round_timeout_s = timing.round_timeout or ample_round_s(graph, network)
    max_delay = timing.max_delay if timing.mode_type.allows_old_values else 0
    experiment = Experiment(
        f=settings.f,
        epsilon=settings.epsilon,
        seed=settings.seed,
        min_rounds=settings.min_rounds,
        # Until "enough" has been proved, all that is known is the limit on any number of rounds.
        max_rounds=MAX_ROUNDS if settings.max_rounds == ENOUGH else settings.max_rounds,
        topology=loaded_graph.topology,
        inputs=inputs,
        faulty=faulty,
        rule=rule,
        mode=timing.mode_type(round_timeout_s, max_delay),
        network=network,
        cluster=Cluster(cluster.engine, CHANNELS[cluster.auth], cluster.workers, cluster.scheduler),
        check_validity=settings.check_validity,
        keep_states=settings.keep_states,
        wants_transcript=settings.transcript,
    )
    return experiment, notes


def _check_in_degrees(document: Document, settings: Settings, graph: Graph, rule: Rule) -> None:
    multiple_of_f = settings.timing.mode_type.least_in_degree(rule)
    needed = multiple_of_f * settings.f
    too_few = list(graph.named((graph.in_degrees < needed).nonzero()[0]))
    if too_few:
        first, *others = too_few
        also = f" (so do {listing(others)})" if others else ""
        raise document.error(
            ["graph"],
            f"node {first!r} has in-degree {len(graph.in_neighbors[first])}, and so falls short of "
            f"the {multiple_of_f}f = {needed} that the update needs{also}; add edges or lower f",
        )


def _check_rounds_can_be_proved(config: Config) -> None:
    deploy = config.settings.deploy
    if deploy is None or deploy.spread is None:
        raise config.cannot_prove_rounds(
            "there is no deploy.spread: the widest gap between honest inputs to expect"
        )
    if why := coverage_of(config.experiment.premises).why_no_worst_case:
        raise config.cannot_prove_rounds(why)


def _check_min_rounds(config: Config) -> None:
    experiment = config.experiment
    if experiment.min_rounds > experiment.max_rounds:
        raise config.document.error(
            ["min_rounds"], f"must not exceed max_rounds, which is {experiment.max_rounds}"
        )
