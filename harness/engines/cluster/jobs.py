"""Divides the nodes among hosts, and makes sure that each host may open its sockets."""

from collections.abc import Sequence
from pathlib import Path

from ....faults.behavior import OnSockets
from ....faults.rogue_connections import MAX_HELD
from ...config.load import Config
from ...results.transcript import digest
from ...util.errors import ClusterError
from ...util.names import file_stem
from . import messages as m

SPARE_FILES = 64
FILES_PER_PROCESS = 3
"""What the launcher holds for each: the socket pair, the pipe, and a handle to wait on."""


def divide(config: Config, dask_workers: int = 1) -> list[list[str]]:
    """The nodes of each host. One that will crash gets a process to itself, to die with."""
    nodes, cluster = config.graph.nodes, config.settings.cluster
    alone, hosts = set[str](), dask_workers
    if cluster.engine == "processes":
        alone = {node for node, behavior in config.faulty.items() if behavior.crashes}
        hosts = cluster.workers or len(nodes)
    rest = [node for node in nodes if node not in alone]
    hosts = min(hosts, len(rest))
    return [rest[i::hosts] for i in range(hosts)] + [[node] for node in nodes if node in alone]


def make_jobs(
    config: Config,
    groups: Sequence[Sequence[str]],
    logs: Path,
    run_id: bytes,
    transcript_header: bytes | None,
) -> list[m.Job]:
    graph, settings, world = config.graph, config.settings, config.world
    specs = {
        node: m.NodeSpec(
            node,
            config.rounds_of(node),
            graph.out_neighbors[node],
            config.receivers_by_round(node),
            config.faulty.get(node),
            logs / f"{file_stem(place, node)}.log",
        )
        for place, node in enumerate(graph.nodes)
    }
    return [
        m.Job(
            run_id,
            settings.cluster.auth,
            config.mode,
            config.network,
            transcript_header and digest(transcript_header),
            tuple(specs[node] for node in group),
            None if world.faulty.isdisjoint(group) else world,
        )
        for group in groups
    ]


def files_needed(in_degree: int, out_degree: int) -> int:
    """For a node's edges, its listener and its selector."""
    return in_degree + out_degree + 2


def reserve_files(config: Config) -> None:
    """For the engines on this machine. Node processes inherit the limit. Raises ClusterError."""
    graph, groups = config.graph, divide(config)

    def files(node: str) -> int:
        hostile = isinstance(config.faulty.get(node), OnSockets)
        own = files_needed(len(graph.in_neighbors[node]), len(graph.out_neighbors[node]))
        return own + 2 * MAX_HELD * hostile

    raise_file_limit(max(FILES_PER_PROCESS * len(groups), *(sum(map(files, g)) for g in groups)))


def raise_file_limit(more: int) -> None:
    """Make room for so many more open files in this process. Raises ClusterError."""
    import resource

    needed = more + SPARE_FILES + len(list(Path("/dev/fd").iterdir()))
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
