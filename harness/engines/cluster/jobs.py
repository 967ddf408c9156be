"""Divides the nodes of a run into *jobs*, one for each host, and raises the limit on files.

A *host* is a process or a thread that runs a group of nodes, and its job describes those nodes. The
*launcher*, which is the process that starts the run, calls `divide_nodes` and then `make_jobs`.
Before that, `reserve_files` raises the system's limit on open files, because each socket counts as
a file.

An `Experiment` describes the run: its graph, the behaviour of each faulty node, and the config's
[cluster] table. `files_needed` and `raise_file_limit` are the two steps of `reserve_files`, and
work without an experiment.
"""

from collections.abc import Sequence
from pathlib import Path

from ....faults.behavior import SocketBehavior
from ....faults.rogue_connections import MAX_ROGUE_CONNECTIONS
from ...model.experiment import Experiment
from ...results.transcript import digest
from ...util.errors import ClusterError
from ...util.names import file_stem
from .messages import HostedNode, Job

SPARE_FILES = 64
"""Room for the files that a process opens besides its sockets, such as logs."""
FILES_PER_PROCESS = 3
"""How many files the launcher holds open for each child process."""
ASSUMED_HARD_LIMIT = 2**20
"""The limit on open files to try where the system claims to have none."""


def divide_nodes(experiment: Experiment, dask_workers: int = 1) -> list[list[str]]:
    """Return the nodes of each host.

    The config's `engine` says what the hosts are. With "tasks", all nodes run in the launcher's own
    process, as one host. With "dask", each of the `dask_workers` is a host. With "processes", the
    hosts are child processes: `cluster.workers` of them, or by default one for each node. There, a
    node that will crash gets an extra host of its own, because the crash kills the whole process.
    """
    nodes, cluster = experiment.graph.nodes, experiment.cluster
    alone, host_count = set[str](), dask_workers
    if cluster.engine == "processes":
        alone = {node for node, behavior in experiment.faulty.items() if behavior.crashes}
        host_count = cluster.workers or len(nodes)
    sharing = [node for node in nodes if node not in alone]
    host_count = min(host_count, len(sharing))
    shared_hosts = [sharing[first::host_count] for first in range(host_count)]
    return shared_hosts + [[node] for node in nodes if node in alone]


def make_jobs(
    experiment: Experiment,
    groups: Sequence[Sequence[str]],
    logs: Path,
    run_id: bytes,
    transcript_header: bytes | None,
) -> list[Job]:
    """Return a job for each group of nodes. Their logs go into the folder `logs`.

    `transcript_header` is given if the run keeps a *transcript*: a signed record of what each
    honest node received.
    """
    transcript_digest = digest(transcript_header) if transcript_header else None
    places, channel_type = experiment.graph.place, experiment.cluster.channel_type
    jobs: list[Job] = []
    for group in groups:
        nodes = tuple(
            HostedNode(spec, logs / f"{file_stem(places[spec.name], spec.name)}.log")
            for spec in experiment.portable_node_specs(group)
        )
        jobs.append(Job(run_id, channel_type, experiment.network, transcript_digest, nodes))
    return jobs


def files_needed(in_degree: int, out_degree: int) -> int:
    """Return how many files a node opens: one for each edge, its listener and its selector."""
    return in_degree + out_degree + 2


def reserve_files(experiment: Experiment) -> None:
    """Raise the limit on open files for a run on this machine. Node processes inherit it.

    Raises ClusterError if the system does not allow enough.
    """
    graph, groups = experiment.graph, divide_nodes(experiment)

    def files_of(node: str) -> int:
        files = files_needed(len(graph.in_neighbors[node]), len(graph.out_neighbors[node]))
        if isinstance(experiment.faulty.get(node), SocketBehavior):
            # Such a faulty node may open extra connections, to attack its neighbours' handshakes.
            # Both ends of each connection may be in one process.
            files += 2 * MAX_ROGUE_CONNECTIONS
        return files

    in_fullest_host = max(sum(map(files_of, group)) for group in groups)
    raise_file_limit(max(FILES_PER_PROCESS * len(groups), in_fullest_host))


def raise_file_limit(more: int) -> None:
    """Make room for this many more open files in this process. Raises ClusterError."""
    import resource

    needed = more + SPARE_FILES + len(list(Path("/dev/fd").iterdir()))
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    ceiling = ASSUMED_HARD_LIMIT if hard == resource.RLIM_INFINITY else hard
    # Ask for a generous limit first, and for only what is needed if that fails.
    generous = min(2 * needed + 1024, max(ceiling, needed))
    for wanted in (generous, needed):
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
