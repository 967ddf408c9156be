"""Builds the problem that `worst` is to solve, from a graph, its options, and a config if any.

`iabc worst` asks how many rounds a graph needs against any attack. A *search* for slow attacks
gives a lower bound, and a *proof* gives an upper bound. The caller collects `WorstOptions`, and
`ConfigFacts` if the user gave a config. `build_problem` combines them into the `Problem` that the
search and the proof both read.

A config supplies the defaults, and the search starts from its *liars* (faulty nodes) and its
inputs. The user may also ask to *keep* the liars or the inputs, and then the search varies only the
rest. A config may name Python files, but they are not run here, so it is safe to analyse a config
that is not trusted.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from ....node.algorithm.modes import Mode
from ....node.algorithm.rules.trimmed_mean import TrimmedMean
from ....node.protocol.codec import codec_for
from ....node.state import MAX_MAGNITUDE, State, largest_magnitude
from ...analysis.proof.contraction import Goal
from ...analysis.search.search_space import SearchSpace, scaled
from ...config.document import Document
from ...config.faulty import choose_faulty_nodes
from ...config.inputs import build_inputs
from ...config.parse import parse_settings
from ...config.schema import DEFAULT_EPSILON
from ...model.condition import Question
from ...model.coverage import Premises, coverage_of, guarantees_of
from ...model.experiment import Experiment, in_widest_coordinate
from ...model.graph import Graph
from ...model.loaded_graph import LoadedGraph
from ...util.errors import InputError, suggestion
from ..check import DEFAULT_F, whole_f

KEEPABLE = ("faulty", "inputs")

_PAPERS_MODEL = Premises(
    TrimmedMean.name, TrimmedMean.guarantees, Mode, is_asynchronous=False, graph_is_fixed=True
)
"""`Premises` are the facts that decide which theory applies. These are assumed without a config."""


@dataclass(frozen=True)
class ConfigFacts:
    """What `worst` takes from the user's config. The defaults are those for a bare graph."""

    f: int = DEFAULT_F
    epsilon: float = DEFAULT_EPSILON
    seed: int = 0
    premises: Premises = _PAPERS_MODEL
    """The rule, the timing mode and the other facts that decide which theory applies."""
    faulty: Collection[str] = ()
    inputs: Mapping[str, State] | None = None
    has_link_faults: bool = False
    """Whether the config delays or loses values on links. The analysis ignores such faults."""
    notes: tuple[str, ...] = ()
    """What the user should know about how the inputs were read."""

    @classmethod
    def from_experiment(cls, experiment: Experiment) -> "ConfigFacts":
        """Take the facts from a config that has been fully loaded already."""
        return cls(
            f=experiment.f,
            epsilon=experiment.epsilon,
            seed=experiment.seed,
            premises=experiment.premises,
            faulty=list(experiment.faulty),
            inputs=experiment.inputs,
            has_link_faults=experiment.network is not None,
        )

    @classmethod
    def from_document(cls, document: Document, loaded_graph: LoadedGraph) -> "ConfigFacts":
        """Take the facts from a config file without running its code. Raises InputError.

        `document` has the file's TOML tables, and `loaded_graph` is the graph that they describe.
        """
        settings, graph = parse_settings(document), loaded_graph.graph
        faulty = choose_faulty_nodes(document, settings, graph)
        inputs, notes = None, list[str]()
        if settings.inputs:
            inputs, notes = build_inputs(document, settings, graph, faulty)
        premises = Premises(
            rule_name=settings.rule,
            guarantees=guarantees_of(settings.rule),
            mode=settings.timing.mode_type,
            is_asynchronous=settings.asynchronous,
            graph_is_fixed=loaded_graph.topology.is_fixed,
        )
        return cls(
            f=settings.f,
            epsilon=settings.epsilon,
            seed=settings.seed,
            premises=premises,
            faulty=faulty,
            inputs=inputs,
            has_link_faults=settings.network is not None,
            notes=tuple(notes),
        )


@dataclass(frozen=True)
class WorstOptions:
    """The options of `iabc worst` that shape the question. None leaves the choice to the config."""

    f: int | None = None
    epsilon: float | None = None
    spread: float | None = None
    """The gap between the lowest and the highest honest input."""
    magnitude: float | None = None
    """The proof must cover inputs up to this absolute value. Larger values round more coarsely."""
    keep: Collection[str] = ()
    """The parts of the config that the search must not vary, out of KEEPABLE."""
    asynchronous: bool = False
    """Whether each node goes on without its f slowest in-neighbours."""
    seed: int | None = None
    """The seed of the search."""


@dataclass(frozen=True)
class Problem:
    """All that the search and the proof need. It can be sent to other processes."""

    space: SearchSpace
    """What the search may vary."""
    goal: Goal
    """What the proof must show: epsilon, and the spread and the magnitude of the inputs."""
    low: float
    """The lowest input of an attack."""
    high: float
    """The highest input of an attack."""
    kept_inputs: Mapping[str, float] | None
    """The config's inputs, if the user asked to keep them."""
    premises: Premises
    notes: tuple[str, ...]
    """How the question differs from the config, for the user."""

    @property
    def question(self) -> Question:
        """The graph, f, and whether the rounds are asynchronous."""
        return self.space.question

    @property
    def why_not_covered(self) -> str | None:
        """Why the analysis does not apply to this rule, topology or mode, or None if it applies."""
        return coverage_of(self.premises).why_no_worst_case

    @property
    def inputs_already_agree(self) -> bool:
        return self.goal.spread <= self.goal.epsilon


def build_problem(graph: Graph, config: ConfigFacts | None, options: WorstOptions) -> Problem:
    """Combine the options with the config, if there is one. Raises InputError."""
    f = whole_f(options.f)
    _check_sizes(options)
    _check_keep(options, config)
    config = config or ConfigFacts()
    asynchronous = options.asynchronous or config.premises.is_asynchronous
    question = Question(graph, config.f if f is None else f, asynchronous)
    keeps_faulty, keeps_inputs = "faulty" in options.keep, "inputs" in options.keep
    if keeps_faulty and len(config.faulty) > question.f:
        raise InputError(f"cannot keep {len(config.faulty)} faulty nodes, as f is {question.f}")

    notes: list[str] = []
    magnitude = options.magnitude or 0
    inputs, scaled_inputs, low, high = None, None, 0.0, 1.0
    if config.inputs:
        inputs = in_widest_coordinate(config.inputs, config.faulty)
        honest = [node for node in inputs if node not in config.faulty]
        if codec_for(config.inputs[honest[0]]).dimensions:
            notes.append("the inputs are vectors, so the question is put for the widest coordinate")
            magnitude = max(magnitude, largest_magnitude([config.inputs[node] for node in honest]))
        low, high = _range_of([inputs[node] for node in honest])
        if keeps_inputs and not keeps_faulty and _range_of(inputs.values()) != (low, high):
            notes.append(
                "the spread is that of all inputs, as the config's liars may now be honest"
            )
            low, high = _range_of(inputs.values())
        scaled_inputs = scaled(list(inputs.values()), low, high)
    if options.spread is not None:
        # Start the range at 0 if its top would otherwise exceed the largest allowed value.
        if abs(low + options.spread) > MAX_MAGNITUDE:
            low = 0.0
        high = low + options.spread
    if config.has_link_faults:
        notes.append("[network] is left out: the answer is for links that lose no honest value")

    epsilon = config.epsilon if options.epsilon is None else float(options.epsilon)
    spread = max(high - low, options.spread or 0)  # Rounding may have narrowed the range.
    goal = Goal(epsilon, spread, max(abs(low), abs(high), magnitude))
    space = SearchSpace(
        question,
        shrinkage=epsilon / (high - low) if high > low else math.inf,
        seed=config.seed if options.seed is None else options.seed,
        faulty=tuple(sorted(graph.place[node] for node in config.faulty)[: question.f]),
        inputs=scaled_inputs,
        keeps_faulty=keeps_faulty,
        keeps_inputs=keeps_inputs,
    )
    # The question is about any f liars, however many the config has.
    premises = replace(
        config.premises,
        is_asynchronous=asynchronous,
        has_more_than_f_liars=False,
        liars_are_f_local=True,
    )
    return Problem(space, goal, low, high, inputs if keeps_inputs else None, premises, tuple(notes))


def _range_of(values: Collection[float]) -> tuple[float, float]:
    return min(values), max(values)


def _check_sizes(options: WorstOptions) -> None:
    sizes = {"epsilon": options.epsilon, "spread": options.spread, "magnitude": options.magnitude}
    for name, value in sizes.items():
        if value is not None and not 0 <= value <= MAX_MAGNITUDE:
            raise InputError(f"{name} must be from 0 to {MAX_MAGNITUDE:g}, not {value!r}")


def _check_keep(options: WorstOptions, config: ConfigFacts | None) -> None:
    for part in options.keep:
        if part not in KEEPABLE:
            hint = "give each on its own" if "," in str(part) else suggestion(str(part), KEEPABLE)
            raise InputError(f"cannot keep {part!r}; {hint}")
        if config is None:
            raise InputError(f"only a config has {part} to keep, and this is a graph")
        if part == "inputs" and config.inputs is None:
            raise InputError("cannot keep the inputs, as the config has no [inputs]")
        if part == "inputs" and options.spread is not None:
            raise InputError("the inputs that are kept have a spread of their own; give no other")
