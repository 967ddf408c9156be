"""Checks that a config can be deployed, and writes one folder for each of its nodes.

To *deploy* is to run each node on a machine of its own, with no central process. `iabc deploy`
calls `deploy`, and the user then copies each folder to its machine and runs `iabc node` there.
docs/machines.md is the user's guide. The input is a `Config`: the user's config file after loading,
with the graph, the inputs, and each node's address in its [deploy] table.

A folder has the node's node.toml, its private key, a systemd unit, and any code of the user's that
the node runs, with the user's modules that this code imports. The only other nodes that a folder
names are the node's neighbours.

An *agreement* is one execution of the algorithm, over a fixed number of rounds. If the config sets
`deploy.period`, a time in seconds, the nodes are a *service*, which plays one agreement in every
period. Otherwise they play one agreement, a *launch*, each time that they are started.

In the timing mode `clock`, each round lasts a fixed time, its *slot*. The nodes of a launch must
then agree on the first slot. A node v is a *follower* if some node has a path to v, but v has no
path back. A follower cannot take part in that choice, so it waits until its in-neighbours begin.
"""

import logging
import re
import shutil
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from secrets import token_hex
from typing import Any, NamedTuple

import tomli_w
from pydantic import TypeAdapter

from ....node.algorithm.modes import MODES
from ...config.code import CodeFiles
from ...config.faulty import why_not_deployable
from ...config.load import Config
from ...config.node_directory import (
    FOLLOWER_FILE,
    KEY_FILE,
    NODE_FILE,
    AddressText,
    PublicKeyText,
    deployable_modes,
    why_period_is_short,
)
from ...config.schema import DeploySection
from ...config.store import stored_faulty_entry, stored_rule
from ...model.graph import Graph, networkx
from ...results.warnings import condition_warnings
from ...util.errors import InputError, listing
from ...util.fields import FIRST_FORMAT, NEWEST_FORMAT
from ...util.names import file_stem
from ..prepare import prepare
from ..run import quick_check
from .keys import make_key
from .round_budget import assess_rounds
from .systemd import unit_file

SHARE_OF_PERIOD_FOR_ROUNDS = 0.9
"""Without `round_timeout`, a service's rounds are shortened to fit into this share of a period."""
MIN_DEFAULT_SLOT_S = 0.01
"""A service's rounds are never shortened to less than this."""
DEFAULT_STALE_AFTER_PERIODS = 3
"""By default, a service's node marks its result as unreliable if its input is older than this."""
FOLLOWER_TEXT = """\
Some nodes that this one depends on never hear from it, so it cannot learn when they plan to begin.
While this file is here, it begins only when its in-neighbours do.
"""
_SAFE_FOLDER_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}")

_log = logging.getLogger("iabc")


class DeploymentSummary(NamedTuple):
    """What `deploy` has written."""

    folders: dict[str, Path]
    """Each node's folder."""
    details: list[tuple[str, str]]
    """The lines that the command prints, each as a label and a text."""


def deploy(config: Config, out: Path) -> DeploymentSummary:
    """Write the nodes' folders into `out`. Raises InputError, and then leaves no folder."""
    section = _check_deployable(config)
    config = prepare(config)
    timing_keys = _timing_keys(config, section)
    verdict = quick_check(config).verdict  # Whether the graph meets the paper's condition.
    assessment = assess_rounds(config, verdict)  # Whether the rounds are enough to agree.
    for warning in (*config.warnings, *condition_warnings(config.experiment, verdict)):
        _log.warning(warning)
    if assessment.warning:
        _log.warning(assessment.warning)
    if not section.period:
        _warn_of_attacks_that_never_begin(config)

    folders = {node: out / name for node, name in _folder_names(config.graph.nodes).items()}
    made: list[Path] = []
    try:
        out.mkdir(parents=True, exist_ok=True)
        if any(out.iterdir()):
            raise InputError(f"{out}: is not empty, and may hold keys; choose a new folder")
        public_keys = dict(section.public_keys)
        for node, folder in folders.items():
            folder.mkdir()
            made.append(folder)
            if node not in public_keys:  # Otherwise its private key was made on its machine.
                public_keys[node] = make_key(folder / KEY_FILE)
        for path, text in _files(config, section, folders, public_keys, timing_keys):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, encoding="utf-8")
    except BaseException as error:
        for folder in made:
            shutil.rmtree(folder, ignore_errors=True)
        if isinstance(error, OSError):
            raise InputError(f"{error.filename or out}: cannot write: {error.strerror}") from None
        raise

    details = [("rounds", assessment.summary)]
    if section.period:
        pace = f"{timing_keys['round_timeout']:g} s a round"
        details.append(("service", f"an agreement every {section.period:g} s, at {pace}"))
    return DeploymentSummary(folders, details)


def _check_deployable(config: Config) -> DeploySection:
    """Return the [deploy] table. Raises InputError if the config needs a central process."""
    document, settings, experiment = config.document, config.settings, config.experiment
    section = settings.deploy
    if section is None:
        example = 'addresses = { NODE = "HOST:PORT", ... }'
        raise document.error(["deploy"], f"is required: add [deploy] with {example}")
    if not experiment.mode.can_be_deployed():
        raise document.error(
            ["timing", "mode"], f"must be {deployable_modes()}: the other modes need the harness"
        )
    only_for_runs = "only `iabc run` can do this; remove it to deploy"
    if settings.network:
        raise document.error(["network"], only_for_runs)
    if settings.transcript:
        raise document.error(["transcript"], only_for_runs)
    if not experiment.topology.is_fixed:
        raise document.error(["graph", settings.graph.source_key], only_for_runs)
    if experiment.max_rounds == 0:
        raise document.error(["max_rounds"], "must be at least 1: each node plays that many")
    for node, behavior in experiment.faulty.items():
        if why := why_not_deployable(behavior):
            raise document.error(["faulty"], f"{node!r}: {why}")

    _check_one_for_each_node(config, "addresses", section.addresses, TypeAdapter(AddressText))
    _check_one_for_each_node(config, "public_keys", section.public_keys, TypeAdapter(PublicKeyText))
    if missing := [node for node in config.graph.nodes if node not in section.addresses]:
        raise document.error(
            ["deploy", "addresses"], f"each node needs one; add {listing(missing)}"
        )
    return section


def _warn_of_attacks_that_never_begin(config: Config) -> None:
    rounds, faulty = config.experiment.max_rounds, config.experiment.faulty
    if idle := [node for node in faulty if faulty[node].first_faulty_round > rounds]:
        _log.warning(
            f"a launch ends after {rounds:,} rounds, before {listing(idle)} would begin to "
            "misbehave; raise max_rounds"
        )


def _check_one_for_each_node(
    config: Config, name: str, table: Mapping[str, str], adapter: TypeAdapter[str]
) -> None:
    """Check that a table of [deploy] names real nodes, and gives each a valid value of its own."""
    owner_of: dict[str, str] = {}
    for node, text in table.items():
        key = ["deploy", name, node]
        config.document.require_node(key, node, config.graph.in_neighbors)
        value = config.document.check(key, adapter, text)
        if value in owner_of:
            raise config.document.error(
                key, f"{owner_of[value]!r} has the same; each needs its own"
            )
        owner_of[value] = node


def _timing_keys(config: Config, section: DeploySection) -> dict[str, Any]:
    """Return the keys of node.toml that are about time. Raises InputError for a bad period."""
    mode, rounds, period_s = config.experiment.mode, config.experiment.max_rounds, section.period
    keys = {
        "mode": mode.name,
        "rounds": rounds,
        "round_timeout": mode.round_timeout_s,
        "linger": section.linger,  # Seconds that a finished node stays for slower neighbours.
        "patience": section.patience,  # Seconds without progress before a node gives up.
    }
    if period_s is None:
        return keys

    if not mode.has_slots:
        modes = " or ".join(repr(name) for name, other in MODES.items() if other.has_slots)
        raise config.document.error(["deploy", "period"], f"needs timing.mode = {modes}")
    slot_s = mode.round_timeout_s
    if config.settings.timing.round_timeout is None:
        fitting_slot_s = round(SHARE_OF_PERIOD_FOR_ROUNDS * period_s / rounds, 3)
        slot_s = min(slot_s, max(MIN_DEFAULT_SLOT_S, fitting_slot_s))
    if why := why_period_is_short(rounds, slot_s, period_s):
        raise config.document.error(["deploy", "period"], why)
    stale_after_s = section.stale_after or DEFAULT_STALE_AFTER_PERIODS * period_s
    return keys | {"round_timeout": slot_s, "period": period_s, "stale_after": stale_after_s}


def _folder_names(nodes: tuple[str, ...]) -> dict[str, str]:
    """Name the folders after their nodes if that is safe on any file system, or number them."""
    differ_beyond_case = len({node.lower() for node in nodes}) == len(nodes)
    if differ_beyond_case and all(_SAFE_FOLDER_NAME.fullmatch(node) for node in nodes):
        return {node: node for node in nodes}
    return {node: file_stem(place, node) for place, node in enumerate(nodes)}


def _files(
    config: Config,
    section: DeploySection,
    folders: Mapping[str, Path],
    public_keys: Mapping[str, str],
    timing_keys: dict[str, Any],
) -> Iterator[tuple[Path, str]]:
    """Yield the path and the text of each file in the nodes' folders, except the private keys."""
    experiment, is_service = config.experiment, section.period is not None
    # A node marks its result as unreliable if the values that it saw lie further apart than
    # `spread`, or if one is larger than `magnitude`.
    limits = {"spread": section.spread, "magnitude": config.proved_magnitude}
    limits = {key: value for key, value in limits.items() if value}
    # The oldest format that suffices is written, so that an older release can run the folder.
    needs_newest_format = limits or is_service or experiment.codec.dimensions
    header = {
        "format": NEWEST_FORMAT if needs_newest_format else FIRST_FORMAT,
        "deployment": token_hex(16),
        "epoch": int(time.time()),  # The time from which the nodes count slots and periods.
    }
    # A service begins by the clock alone, so only a launch has followers.
    has_followers = experiment.mode.has_slots and not is_service
    followers = _downstream_nodes(config.graph) if has_followers else set[str]()

    for node, folder in folders.items():
        code_files = CodeFiles()
        node_keys = _node_keys(config, section, node, public_keys, code_files)
        yield folder / NODE_FILE, tomli_w.dumps(header | node_keys | timing_keys | limits)
        unit_name, unit_text = unit_file(folder.name, is_service=is_service)
        yield folder / unit_name, unit_text
        if node in followers:
            yield folder / FOLLOWER_FILE, FOLLOWER_TEXT
        for relative_path, text in code_files.texts.items():
            yield folder / relative_path, text


def _downstream_nodes(graph: Graph) -> set[str]:
    """Return each node v for which some node has a path to v, but v has no path back."""
    # The condensation has one vertex for each strongly connected component.
    components = networkx().condensation(graph.to_networkx().to_directed())
    component_of = components.graph["mapping"]
    return {node for node in graph.nodes if components.in_degree(component_of[node]) > 0}


def _node_keys(
    config: Config,
    section: DeploySection,
    node: str,
    public_keys: Mapping[str, str],
    code_files: CodeFiles,
) -> dict[str, Any]:
    """Return the keys of node.toml that say who this node is, what it runs, and whom it knows."""
    experiment, graph = config.experiment, config.graph
    keys = {
        "name": node,
        "input": experiment.inputs[node],
        "listen": section.addresses[node],
        "key": KEY_FILE,
        "public_key": public_keys[node],
        "f": experiment.f,
        "rule": stored_rule(experiment.rule, code_files),
        "seed": experiment.seed,
        "auth": experiment.cluster.channel_type.name,
        "in_neighbors": {sender: public_keys[sender] for sender in graph.in_neighbors[node]},
        "out_neighbors": {
            receiver: section.addresses[receiver] for receiver in graph.out_neighbors[node]
        },
    }
    if node in experiment.faulty:
        return keys | {"faulty": stored_faulty_entry(node, experiment.faulty[node], code_files)}
    return keys
