"""Warnings about a config that is valid, but may not do what its author expects.

The warnings say which guarantees the config gives up, and which of its keys have no effect. They
are known before the run. `results/warnings.py` has the warnings that depend on how the run went.

`Config.warnings` in `load.py` calls `config_warnings`. It passes the config in three forms: as
written (`Document`), with checked types and defaults (`Settings`), and as built for the run
(`Experiment`). A *liar* is a faulty node. An attack is *f-local* if no honest node has more than f
liars among its in-neighbours. The *engine* is the way in which the nodes are run: "sim" simulates
them, and the other engines use sockets.
"""

from collections.abc import Iterator

from ..model.coverage import coverage_of
from ..model.experiment import Experiment
from .document import Document
from .schema import SECTIONS, Settings


def config_warnings(
    document: Document, settings: Settings, experiment: Experiment
) -> Iterator[str]:
    """Yield the text of each warning."""
    # The *premises* are the facts of the run on which the guarantees depend.
    if experiment.premises.has_more_than_f_liars:
        yield _too_many_liars(experiment)
    # `coverage_of` says what the theory guarantees for the run's rule, timing and liars.
    if not experiment.check_validity:
        if coverage_of(experiment.premises).keeps_validity:
            yield "check_validity is false, so the run does not confirm that validity holds"
        else:
            yield "check_validity is false, so agreement may be on a value that a liar chose"
    # A transcript is a record of the signed values, with which a run can be verified later.
    if experiment.wants_transcript and not experiment.keeps_transcript:
        cause = "the sim engine" if settings.simulated else f"auth = {settings.cluster.auth!r}"
        yield f"no transcript is kept: it needs signatures on the values, and {cause} has none"
    if settings.sweep:
        yield "this is one run, without [sweep]; `iabc sweep` runs every combination"

    for key, why in _keys_without_effect(settings):
        if _was_chosen(document, settings, key):
            yield f"{key} is not used, as {why}"
    for index, partition in enumerate(settings.network.partition if settings.network else ()):
        if partition.rounds and partition.rounds[0] > experiment.max_rounds:
            yield f"network.partition.{index} is not used, as it begins after max_rounds"


def _too_many_liars(experiment: Experiment) -> str:
    """Say what still holds for this rule, although more than f nodes are faulty."""
    premises = experiment.premises
    too_many = f"more nodes are faulty ({len(experiment.faulty)}) than f = {experiment.f}"
    if not premises.liars_are_f_local:
        return f"{too_many}: the paper guarantees neither validity nor agreement"

    coverage, rule = coverage_of(premises), f"the rule {experiment.rule.name!r}"
    f_local = f"{too_many}, but no honest node hears more than f of them: the attack is f-local"
    if not coverage.keeps_validity:
        return f"{f_local}. Even so, neither validity nor agreement is guaranteed for {rule}"
    if not coverage.local_condition_applies:
        return f"{f_local}, so {rule} keeps validity. Agreement is not guaranteed"
    return f"{f_local}, so {rule} keeps validity. `iabc check --local` says if it must agree"


def _keys_without_effect(settings: Settings) -> Iterator[tuple[str, str]]:
    """Yield each dotted key that cannot affect this run, and why. The user may not have set it."""
    engine, mode = settings.cluster.engine, settings.timing.mode_type
    mode_is = f"timing.mode is {mode.name!r}"
    if engine != "dask":
        yield "cluster.scheduler", "cluster.engine is not 'dask'"
    if engine not in ("processes", "dask"):
        yield "cluster.workers", f"the {engine} engine runs all nodes in one process"
    if settings.simulated:
        yield "cluster.auth", "the sim engine has no sockets"
    if not mode.allows_old_values:
        yield "timing.max_delay", f"{mode_is}, in which no old value counts"
    # On sockets, the timeout still sets the delay of the faulty behaviour `late`, and decides when
    # a run is stuck.
    if settings.simulated and not mode.times_out:
        yield "timing.round_timeout", f"{mode_is}, in which no round times out"
    if mode.lockstep:  # All nodes are always in the same round.
        yield "network.schedule", f"{mode_is}, in which the order of arrival does not matter"
        yield "deploy.linger", f"{mode_is}, in which all nodes finish together"
    # A *service* is a node on its own machine that agrees again every `deploy.period` seconds.
    if settings.deploy and settings.deploy.period:
        yield "deploy.patience", "a service waits for nobody"
    else:
        yield "deploy.stale_after", "there is no deploy.period"


def _was_chosen(document: Document, settings: Settings, dotted_key: str) -> bool:
    """Return whether the user gave this key a value on purpose."""
    table, _, key = dotted_key.partition(".")
    section = getattr(settings, table)
    if section is None or key not in section.model_fields_set or getattr(section, key) is None:
        return False
    is_stored_config = "format" in settings.model_fields_set
    if not is_stored_config or dotted_key in document.overridden:
        return True
    # A stored config, the copy in a run's folder, also lists the defaults, which nobody chose.
    if key == "round_timeout":  # Its default depends on the graph, so any value may be the default.
        return False
    return getattr(section, key) != SECTIONS[table].model_fields[key].default
