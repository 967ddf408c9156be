"""Splits a config into one folder for each node. A folder tells of that node's neighbours alone."""

import logging
import re
import shutil
import time
from collections.abc import Mapping
from pathlib import Path
from secrets import token_hex
from typing import Any

import tomli_w
from pydantic import TypeAdapter

from ...node.algorithm.modes import MODES
from ..cluster.run import quick_check
from ..config.document import Document
from ..config.load import Config, build_config
from ..config.schema import FORMAT, DeploySection
from ..config.store import Copies
from ..errors import InputError, listing
from ..files.names import file_stem
from ..results.cautions import unmet
from .keys import make_key
from .nodefile import KEY_FILE, NODE_FILE, AddressText, PublicKey, needs_states


def deploy(document: Document, out: Path) -> dict[str, Path]:
    """Returns each node's folder. Raises InputError, and then nothing is left written."""
    config = build_config(document)
    section = _check(document, config)
    for warning in (*config.warnings, *unmet(config, quick_check(config))):
        logging.getLogger("iabc").warning(warning)
    folders = {node: out / name for node, name in _folder_names(config.graph.nodes).items()}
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
        shared = {"format": FORMAT, "deployment": token_hex(16), "epoch": int(time.time())}
        for node, folder in folders.items():
            copies = Copies()
            text = tomli_w.dumps(shared | _own_tables(config, section, node, keys, copies))
            for relative, content in {NODE_FILE: text, **copies.files}.items():
                (folder / relative).parent.mkdir(exist_ok=True)
                (folder / relative).write_text(content, encoding="utf-8")
    except BaseException as error:
        for folder in made:
            shutil.rmtree(folder, ignore_errors=True)
        if isinstance(error, OSError):
            raise InputError(f"{error.filename or out}: cannot write: {error.strerror}") from None
        raise
    return folders


def _check(document: Document, config: Config) -> DeploySection:
    settings, nodes, section = config.settings, config.graph.in_neighbors, config.settings.deploy
    if section is None:
        example = 'addresses = { NODE = "HOST:PORT", ... }'
        raise document.error(["deploy"], f"is required: add [deploy] with {example}")
    if not config.mode.runs_alone():
        fit = " or ".join(repr(name) for name, mode in MODES.items() if mode.runs_alone())
        raise document.error(["timing", "mode"], f"must be {fit}: the other modes need the harness")
    for key, given in (("network", settings.network), ("transcript", settings.transcript)):
        if given:
            raise document.error([key], "only `iabc run` can do this; remove it to deploy")
    if settings.max_rounds == 0:
        raise document.error(["max_rounds"], "must be at least 1: each node plays that many")
    for node, behavior in config.faulty.items():
        if behavior.needs_states:
            raise document.error(["faulty"], f"{node!r}: {needs_states(behavior.name)}")
    shapes: dict[str, Any] = {"addresses": AddressText, "public_keys": PublicKey}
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


def _folder_names(nodes: tuple[str, ...]) -> dict[str, str]:
    harmless = all(re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}", node) for node in nodes)
    if harmless and len({node.lower() for node in nodes}) == len(nodes):
        return {node: node for node in nodes}
    return {node: file_stem(place, node) for place, node in enumerate(nodes)}


def _own_tables(
    config: Config, section: DeploySection, node: str, keys: Mapping[str, str], copies: Copies
) -> dict[str, Any]:
    settings, graph, behavior = config.settings, config.graph, config.faulty.get(node)
    return {
        "name": node,
        "input": config.inputs[node],
        "listen": section.addresses[node],
        "key": KEY_FILE,
        "public_key": keys[node],
        "f": settings.f,
        "rule": copies.rule(config),
        "seed": settings.seed,
        "auth": settings.cluster.auth,
        "mode": config.mode.name,
        "rounds": settings.max_rounds,
        "round_timeout": config.mode.round_timeout_s,
        "linger": section.linger,
        "patience": section.patience,
        "in_neighbors": {j: keys[j] for j in graph.in_neighbors[node]},
        "out_neighbors": {j: section.addresses[j] for j in graph.out_neighbors[node]},
    } | ({"faulty": {"node": node, **copies.entry(behavior)}} if behavior else {})
