"""Splits a config into one folder for each node. A folder tells of that node's neighbours alone."""

import logging
import re
import shutil
import time
from collections.abc import Mapping
from pathlib import Path
from secrets import token_hex
from typing import Any, NamedTuple

import tomli_w
from pydantic import TypeAdapter

from ....node.algorithm.modes import MODES
from ...config.document import Document
from ...config.faulty import needs_states
from ...config.load import Config, build_config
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
from ...config.store import Copies
from ...model.graph import Graph, networkx
from ...results.warnings import unmet
from ...util.errors import InputError, listing
from ...util.fields import FIRST_FORMAT, NEWEST_FORMAT
from ...util.names import file_stem
from ..run import quick_check
from .adequacy import adequacy
from .keys import make_key
from .systemd import unit_file

PERIOD_FILLED = 0.9
MIN_DEFAULT_SLOT_S = 0.01
STALE_PERIODS = 3
FOLLOWER_TEXT = """\
Some nodes that this one depends on never hear from it, so it cannot learn when they plan to begin.
While this file is here, it begins only when its in-neighbours do.
"""


class Deployed(NamedTuple):
    folders: dict[str, Path]
    details: list[tuple[str, str]]


def deploy(document: Document, out: Path) -> Deployed:
    """Raises InputError, and then nothing is left written."""
    config = build_config(document)
    section = _check(document, config)
    timing = _timing(document, config, section)
    condition = quick_check(config)
    rounds, shortfall = adequacy(config, condition)
    for warning in (*config.warnings, *unmet(config, condition), *filter(None, [shortfall])):
        logging.getLogger("iabc").warning(warning)
    folders = {node: out / name for node, name in _folder_names(config.graph.nodes).items()}
    followers = (
        _downstream(config.graph) if config.experiment.mode.has_slots and not section.period else ()
    )
    made: list[Path] = []
    try:
        out.mkdir(parents=True, exist_ok=True)
        if any(out.iterdir()):
            raise InputError(f"{out}: is not empty, and may hold keys; choose a new folder")
        keys = dict(section.public_keys)
        for node, folder in folders.items():
            folder.mkdir()
            made.append(folder)
            keys[node] = keys.get(node) or make_key(folder / KEY_FILE)
        judged = {"spread": section.spread, "magnitude": config.proved_size}
        judged = {key: value for key, value in judged.items() if value}
        shared = {
            "format": NEWEST_FORMAT
            if judged or section.period or config.experiment.codec.dimensions
            else FIRST_FORMAT,
            "deployment": token_hex(16),
            "epoch": int(time.time()),
        }
        for node, folder in folders.items():
            copies = Copies()
            own = _own_tables(config, section, node, keys, copies)
            text = tomli_w.dumps(shared | own | timing | judged)
            unit = unit_file(folder.name, serves=bool(section.period))
            mark = {FOLLOWER_FILE: FOLLOWER_TEXT} if node in followers else {}
            for relative, content in {NODE_FILE: text, **unit, **mark, **copies.files}.items():
                (folder / relative).parent.mkdir(exist_ok=True)
                (folder / relative).write_text(content, encoding="utf-8")
    except BaseException as error:
        for folder in made:
            shutil.rmtree(folder, ignore_errors=True)
        if isinstance(error, OSError):
            raise InputError(f"{error.filename or out}: cannot write: {error.strerror}") from None
        raise
    details = [("rounds", rounds)]
    if section.period:
        each = f"{timing['round_timeout']:g} s a round"
        details += [("service", f"an agreement every {section.period:g} s, at {each}")]
    return Deployed(folders, details)


def _check(document: Document, config: Config) -> DeploySection:
    settings, nodes, section = config.settings, config.graph.in_neighbors, config.settings.deploy
    if section is None:
        example = 'addresses = { NODE = "HOST:PORT", ... }'
        raise document.error(["deploy"], f"is required: add [deploy] with {example}")
    if not config.experiment.mode.can_be_deployed():
        fit = deployable_modes()
        raise document.error(["timing", "mode"], f"must be {fit}: the other modes need the harness")
    harnessed = {"network": settings.network, "transcript": settings.transcript}
    for key, given in (harnessed | {"graph.schedule": settings.graph.schedule}).items():
        if given:
            raise document.error(key.split("."), "only `iabc run` can do this; remove it to deploy")
    if settings.max_rounds == 0:
        raise document.error(["max_rounds"], "must be at least 1: each node plays that many")
    for node, behavior in config.experiment.faulty.items():
        if behavior.needs_states:
            raise document.error(["faulty"], f"{node!r}: {needs_states(behavior.name)}")
    shapes: dict[str, Any] = {"addresses": AddressText, "public_keys": PublicKeyText}
    for key, shape in shapes.items():
        owners: dict[str, str] = {}
        for node, text in getattr(section, key).items():
            place = ["deploy", key, node]
            document.known_node(place, node, nodes)
            value = document.check(place, TypeAdapter[str](shape), text)
            if owners.setdefault(value, node) != node:
                raise document.error(place, f"{owners[value]!r} has the same; each needs its own")
    if missing := [node for node in nodes if node not in section.addresses]:
        raise document.error(
            ["deploy", "addresses"], f"each node needs one; add {listing(missing)}"
        )
    return section


def _timing(document: Document, config: Config, section: DeploySection) -> dict[str, Any]:
    mode, rounds, period_s = config.experiment.mode, config.settings.max_rounds, section.period
    keys = {"mode": mode.name, "rounds": rounds, "round_timeout": mode.round_timeout_s}
    keys |= {"linger": section.linger, "patience": section.patience}
    if not period_s:
        return keys
    if not mode.has_slots:
        fit = " or ".join(repr(name) for name, kind in MODES.items() if kind.has_slots)
        raise document.error(["deploy", "period"], f"needs timing.mode = {fit}")
    slot_s = mode.round_timeout_s
    if config.settings.timing.round_timeout is None:
        slot_s = min(slot_s, max(MIN_DEFAULT_SLOT_S, round(PERIOD_FILLED * period_s / rounds, 3)))
    if why := why_period_is_short(rounds, slot_s, period_s):
        raise document.error(["deploy", "period"], why)
    stale_after_s = section.stale_after or STALE_PERIODS * period_s
    return keys | {"round_timeout": slot_s, "period": period_s, "stale_after": stale_after_s}


def _downstream(graph: Graph) -> set[str]:
    """The nodes that are reached from some node which they do not reach."""
    parts = networkx().condensation(graph.to_networkx().to_directed())
    return {node for node, part in parts.graph["mapping"].items() if parts.in_degree(part)}


def _folder_names(nodes: tuple[str, ...]) -> dict[str, str]:
    harmless = all(re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}", node) for node in nodes)
    if harmless and len({node.lower() for node in nodes}) == len(nodes):
        return {node: node for node in nodes}
    return {node: file_stem(place, node) for place, node in enumerate(nodes)}


def _own_tables(
    config: Config, section: DeploySection, node: str, keys: Mapping[str, str], copies: Copies
) -> dict[str, Any]:
    settings, graph, behavior = config.settings, config.graph, config.experiment.faulty.get(node)
    return {
        "name": node,
        "input": config.experiment.inputs[node],
        "listen": section.addresses[node],
        "key": KEY_FILE,
        "public_key": keys[node],
        "f": settings.f,
        "rule": copies.rule(config),
        "seed": settings.seed,
        "auth": settings.cluster.auth,
        "in_neighbors": {j: keys[j] for j in graph.in_neighbors[node]},
        "out_neighbors": {j: section.addresses[j] for j in graph.out_neighbors[node]},
    } | ({"faulty": {"node": node, **copies.entry(behavior)}} if behavior else {})
