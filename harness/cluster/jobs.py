"""Divides the nodes among hosts, and makes sure that each host may open its sockets."""

import resource
from collections.abc import Sequence
from pathlib import Path
from secrets import token_bytes

from ...faults.view import World
from ...node.wire import RUN_ID_BYTES
from ..config.load import Config
from ..errors import ClusterError
from ..files.names import file_stem
from . import messages as m

SPARE_FILES = 64
FILES_PER_PROCESS = 3
"""What the launcher holds for each: the socket pair, the pipe, and a handle to wait on."""


def divide(config: Config) -> list[list[str]]:
    """The nodes of each host. One that will crash gets a process to itself, to die with."""
    nodes, cluster = config.graph.nodes, config.settings.cluster
    if cluster.engine == "tasks":
        return [list(nodes)]
    alone = [node for node, behavior in config.faulty.items() if behavior.crashes]
    rest = [node for node in nodes if node not in alone]
    workers = min(cluster.workers or len(rest), len(rest))
    return [rest[i::workers] for i in range(workers)] + [[node] for node in alone]


def make_jobs(config: Config, groups: Sequence[Sequence[str]], logs: Path) -> list[m.Job]:
    graph, settings = config.graph, config.settings
    run_id = token_bytes(RUN_ID_BYTES)
    world = World(settings.f, settings.seed, graph.in_neighbors, frozenset(config.faulty))
    specs = {
        node: m.NodeSpec(
            node,
            config.inputs[node],
            graph.in_neighbors[node],
            graph.out_neighbors[node],
            config.faulty.get(node),
            logs / f"{file_stem(place, node)}.log",
        )
        for place, node in enumerate(graph.nodes)
    }
    return [
        m.Job(
            run_id,
            settings.f,
            config.round_timeout_s,
            tuple(specs[node] for node in group),
            None if world.faulty.isdisjoint(group) else world,
        )
        for group in groups
    ]


def reserve_files(config: Config, groups: Sequence[Sequence[str]]) -> None:
    """Raise the soft limit on open files, which node processes inherit. Raises ClusterError."""
    graph = config.graph

    def files(node: str) -> int:  # Its edges, its listener and its selector.
        return len(graph.in_neighbors[node]) + len(graph.out_neighbors[node]) + 2

    busiest = max(FILES_PER_PROCESS * len(groups), *(sum(map(files, group)) for group in groups))
    needed = busiest + SPARE_FILES + len(list(Path("/dev/fd").iterdir()))
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    ceiling = hard if hard != resource.RLIM_INFINITY else 2**20
    for wanted in (min(2 * needed + 1024, max(ceiling, needed)), needed):
        if soft == resource.RLIM_INFINITY or soft >= wanted:
            return
        if wanted <= ceiling:
            try:
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
                return
            except (ValueError, OSError):  # macOS has a lower ceiling than it reports.
                continue
    raise ClusterError(
        f"this cluster needs {needed:,} open files in one process, but the hard limit is "
        f"{hard:,}; raise it (ulimit -n {needed}), or spread the nodes over more processes with "
        "cluster.engine and cluster.workers"
    )
