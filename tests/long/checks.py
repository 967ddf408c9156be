"""Runs one experiment of the soak, and holds it to all that is promised of it."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path

from long.experiments import IN_MEMORY

from iabc.harness import InputError, load_config
from iabc.harness.analysis.proof.contraction import Goal
from iabc.harness.analysis.proof.proof import BLOCKED_BY_ROUNDING, prove
from iabc.harness.results.audit import audit
from iabc.harness.workflows.run import Run, quick_check
from iabc.node.state import coordinates, largest_magnitude
from support.runs import rows

UNPROMISED_ROUNDS = 15
"""A run that may never agree is cut short."""
REPEAT_EVERY = 16
STORE_EVERY = 101
"""So often a simulated run writes its folder, and is checked from that."""
PROVE_EVERY = 11
"""So often a simulated run gets a proof made for it. Any run is held to one that is known."""
PROOF_WORK = 3_000_000

_conditions, _proofs = {}, {}


def soak_once(config, tally):
    try:
        loaded = load_config(config)
    except InputError as error:
        assert "in-degree" in str(error) or "in-neighbour" in str(error), error
        tally["refused for a low in-degree, and not counted"] += 1
        return
    experiment, condition = loaded.experiment, _condition(loaded)
    simulated, mode = experiment.is_simulated, config["timing"]["mode"]
    has_schedule = not experiment.topology.is_fixed
    holds = condition.verdict == "holds" and config["rule"] != "dolev"  # It trims its own state.
    if not holds or _loses_an_edge_for_good(experiment):
        config["max_rounds"] = UNPROMISED_ROUNDS
        loaded = load_config(config)
    descriptors = None if simulated else _descriptors()
    if simulated and config["seed"] % STORE_EVERY:
        result, history = _play(loaded, condition)
    else:
        result, history = _play_in_a_folder(loaded, condition, tally)
    tally["simulated" if simulated else "on sockets"] += 1
    tally[f"in {mode} mode"] += 1
    tally["on vectors"] += bool(experiment.codec.dimensions)
    tally["under a schedule"] += has_schedule

    assert result.outcome in ("agreed", "not-agreed"), result.error or result.violation
    check_record(config, result, history)
    if result.waiting:  # A partition can stop the very senders whose progress would end it.
        assert mode == "async" and "partition" in config["network"], "it was stuck"
        tally["stuck behind a partition"] += 1
    elif holds and not result.honest_missed:
        assert result.outcome == "agreed", "agreement is promised"
        tally["had to agree, and did"] += 1
        covered = config["rule"] == "trimmed-mean" and mode != "bounded" and not has_schedule
        if covered and result.rounds_to_agreement:
            check_proof(experiment, result, tally)
    if simulated and config["seed"] % REPEAT_EVERY == 0:
        check_repeat(config, result, history, tally)
    if not simulated:
        check_against_sim(config, result, history, tally)
        with suppress(ChildProcessError):
            raise AssertionError(f"a process was left: {os.waitpid(-1, os.WNOHANG)}")
        assert _descriptors() <= descriptors, "a descriptor was left"


def check_record(config, result, history):
    """Validity and the rounds to agreement, worked out again from the states."""
    window, spreads = config["timing"].get("max_delay", 0), [0.0] * len(history)
    columns = (zip(*map(coordinates, row.values()), strict=True) for row in history)
    for coordinate in zip(*columns, strict=True):
        lows, highs = ([end(row) for row in coordinate] for end in (min, max))
        low, high = lows[0], highs[0]
        for t in range(len(coordinate)):
            assert low <= lows[t] <= highs[t] <= high, f"not valid in round {t}"
            since = max(0, t - window)
            low, high = min(lows[since : t + 1]), max(highs[since : t + 1])
            spreads[t] = max(spreads[t], high - low)
    within = (t for t, spread in enumerate(spreads) if spread <= config["epsilon"])
    assert result.rounds_to_agreement == next(within, None)
    assert result.rounds_run == len(history) - 1
    assert all(coordinates(result.final[i]) == coordinates(x) for i, x in history[-1].items())


def check_proof(experiment, result, tally):
    magnitude = largest_magnitude(experiment.honest_inputs.values())
    goal = Goal(experiment.epsilon, result.spread[0], magnitude)
    key = _question_key(experiment), goal
    if key not in _proofs and (not result.simulated or experiment.seed % PROVE_EVERY == 0):
        _proofs[key] = prove(experiment.question, goal, PROOF_WORK)
    if (proved := _proofs.get(key, BLOCKED_BY_ROUNDING)) < BLOCKED_BY_ROUNDING:
        assert result.rounds_to_agreement <= proved, f"{proved} rounds were proved to be enough"
        tally["within the proved rounds"] += 1
        tally["took all the proved rounds"] += result.rounds_to_agreement == proved


def check_repeat(config, result, history, tally):
    """Where time decides nothing, a delay of a microsecond moves the repeat to the event queue."""
    network = config["network"]
    if config["timing"]["mode"] in ("barrier", "clock") and not {"delay_ms", "slow"} & {*network}:
        config = config | {"network": network | {"delay_ms": 0.001}}
        tally["equal on arrays and on the event queue"] += 1
    again, other_history = _play(load_config(config), result.condition)
    assert repr(other_history) == repr(history), "the seed did not repeat"
    for key in ("honest_missed", "faulty_missed", "stale", "waiting", "rejected"):
        assert getattr(again, key) == getattr(result, key), f"{key} did not repeat"
    tally["repeated exactly"] += 1


def check_against_sim(config, result, history, tally):
    in_memory = all(entry["behavior"] in IN_MEMORY for entry in config["faulty"])
    if config["timing"]["mode"] != "barrier" or not in_memory:
        return
    rounds = dict.fromkeys(["min_rounds", "max_rounds"], result.rounds_run)
    same = config | rounds | {"cluster": {"engine": "sim"}, "transcript": False}
    simulated, other_history = _play(load_config(same), result.condition)
    late = (
        result.honest_missed
        + result.faulty_missed
        - simulated.honest_missed
        - simulated.faulty_missed
    )
    if late > 0 and "round_timeout" in config["timing"]:
        tally["not compared: a value missed the short timeout"] += 1
        return
    assert repr(other_history) == repr(history), "sockets and sim differ"
    tally["equal on sockets and simulated"] += 1


def _play(loaded, condition):
    run = Run(loaded, False, condition)
    observer = run.recorder.observer
    history, observe = [dict(observer.states.items())], observer.observe

    def keep(row):
        history.append(dict(row.items()))
        observe(row)

    observer.observe = keep
    return run.play_blocking(), history


def _play_in_a_folder(loaded, condition, tally):
    with tempfile.TemporaryDirectory() as folder:
        result = Run(loaded, folder, condition).play_blocking()
        if loaded.experiment.keeps_transcript and not result.error:
            found = audit(result.folder)
            assert found.intact and set(found.equivocators) <= set(result.setup.faulty), found
            tally["audited"] += 1
        history = [{} for _ in result.spread]
        for round, node, *cells in map(dict.values, rows(result.folder / "states.csv")):
            state = tuple(map(float, cells))
            history[int(round)][node] = state if loaded.experiment.codec.dimensions else state[0]
        return result, history


def _question_key(experiment):
    """Return a key that is equal for experiments that ask the checker the same question."""
    graphs = [experiment.graph, *(graph for graph, _ in experiment.topology.turns)]
    edges = (array.tobytes() for graph in graphs for array in (graph.starts, graph.senders))
    return *edges, experiment.f, experiment.is_asynchronous


def _condition(loaded):
    """Small graphs come again and again."""
    key = _question_key(loaded.experiment)
    if key not in _conditions:
        if len(_conditions) == 20_000:
            _conditions.clear()
        _conditions[key] = quick_check(loaded)
    return _conditions[key]


def _loses_an_edge_for_good(experiment):
    """Whether an edge between honest nodes is slower than the timeout, in every round."""
    if not experiment.mode.lockstep or not experiment.network:
        return False
    return any(
        least > experiment.mode.round_timeout_s and experiment.faulty.keys().isdisjoint(edge)
        for edge, (least, _) in experiment.network.slow_links.items()
    )


def _descriptors():
    return len(list(Path("/dev/fd").iterdir()))
