"""Keys that a config gives, and that have no effect on its run."""

from collections.abc import Iterator

from .document import Document
from .schema import SECTIONS, Settings


def unused_keys(document: Document, settings: Settings) -> Iterator[str]:
    """A warning for each."""
    for key, why in _without_effect(settings):
        if _was_chosen(document, settings, key):
            yield f"{key} is not used, as {why}"
    for place, partition in enumerate(settings.network.partition if settings.network else ()):
        if partition.rounds and partition.rounds[0] > settings.max_rounds:
            yield f"network.partition.{place} is not used, as it begins after max_rounds"


def _without_effect(settings: Settings) -> Iterator[tuple[str, str]]:
    engine, mode = settings.cluster.engine, settings.timing.kind
    in_this_mode = f"timing.mode is {mode.name!r}"
    if engine != "dask":
        yield "cluster.scheduler", "cluster.engine is not 'dask'"
    if engine not in ("processes", "dask"):
        yield "cluster.workers", f"the {engine} engine runs all nodes in one process"
    if settings.simulated:
        yield "cluster.auth", "the sim engine has no sockets"
    if not mode.allows_old_values:
        yield "timing.max_delay", f"{in_this_mode}, in which no old value counts"
    # On sockets it still times the `late` behaviour, and the verdict that a run is stuck.
    if settings.simulated and not mode.times_out:
        yield "timing.round_timeout", f"{in_this_mode}, in which no round times out"
    if mode.lockstep:
        yield "network.schedule", f"{in_this_mode}, in which the order of arrival does not matter"
        yield "deploy.linger", f"{in_this_mode}, in which all nodes finish together"
    if settings.deploy and settings.deploy.period:
        yield "deploy.patience", "a service waits for nobody"
    else:
        yield "deploy.stale_after", "there is no deploy.period"


def _was_chosen(document: Document, settings: Settings, key: str) -> bool:
    """A stored config, known by its `format`, also spells out the keys that nobody chose."""
    table, _, name = key.partition(".")
    section = getattr(settings, table)
    if section is None or name not in section.model_fields_set or getattr(section, name) is None:
        return False
    if "format" not in settings.model_fields_set or key in document.overridden:
        return True
    is_default = getattr(section, name) == SECTIONS[table].model_fields[name].default
    return not is_default and name != "round_timeout"  # Its default is worked out from the graph.
