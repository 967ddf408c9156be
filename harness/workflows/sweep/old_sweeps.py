"""Finds out how a release that began a sweep read its graph files and its files of inputs.

A *sweep* does one run for each combination of the values in a config's [sweep] table, and writes a
*row* of results for each. The first two releases did not record what they read from the config's
files, and some files are read differently today. The remaining runs must still get the same graphs
and inputs as the finished ones. So `ledger.py` calls `restore_files_as_read`, once for each sweep's
folder. It passes the `SweepGrid`, which numbers the runs and builds the config of each, and the
rows of the finished runs.

A *reading* is the graphs and inputs that one *guess* gives. A guess (`Readers`) is a pair of
functions that read the two kinds of file as some release may have done. Finished runs are done
again under each reading, and a reading is dropped if it gives another row. If none is left, or if
those left would give different rows for the remaining runs, the sweep is refused. A *group* is the
runs that have the same settings under [graph] and [inputs].
"""

import logging
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...config.files_as_read import FilesAsRead
from ...config.load import Config
from ...util.errors import InputError, listing
from .grid import SweepGrid
from .old_readers import FIRST_RELEASE, OTHER_GUESSES, SECOND_RELEASE, TODAY, Readers
from .trial import depends_on_real_time, replay_for_row

Rows = Mapping[int, Mapping[str, str]]
"""The text of each cell of results.csv, by run and by column."""
Groups = Sequence[Sequence[int]]
"""The numbers of the runs in each group."""

ROWS_TO_CONFIRM = 3
"""Even if only one reading is left, this many rows of each group are tested, to rule out chance."""
_SPREAD_TOLERANCE = 1e-9  # If a spreadsheet saved results.csv, the last digits are lost.

_log = logging.getLogger("iabc")


class _Reading(NamedTuple):
    """The graphs and inputs that one guess gives."""

    grid: SweepGrid
    """The sweep's grid, whose runs use these graphs and inputs."""
    contents: tuple[object, ...]
    """For each group, its graph and inputs in a form to compare. None if it has no valid run."""


class _Ending(NamedTuple):
    """How a run ended. Other cells of a row depend on the release, or follow from these."""

    outcome: str
    rounds: int
    spread: float
    """How far apart the honest nodes' states were at the end."""

    @classmethod
    def of(cls, row: Mapping[str, object]) -> "_Ending":
        try:
            return cls(str(row["outcome"]), int(str(row["rounds_run"])), float(str(row["spread"])))
        except (KeyError, ValueError):
            return cls("error", 0, 0)

    def matches(self, other: "_Ending") -> bool:
        is_close = math.isclose(self.spread, other.spread, rel_tol=_SPREAD_TOLERANCE)
        return (self.outcome, self.rounds) == (other.outcome, other.rounds) and is_close


def restore_files_as_read(grid: SweepGrid, rows: Rows) -> FilesAsRead:
    """Return the graphs and inputs with which the sweep began. Raises InputError if unsure."""
    groups = grid.runs_by_files()
    [today] = _readings(grid, groups, [TODAY])
    if all(row["outcome"] == "error" for row in rows.values()):
        # No run has a result yet, so results from different readings cannot get mixed.
        [chosen] = [today] if any(today.contents) else _readings(grid, groups, [FIRST_RELEASE])
        chosen.grid.require_a_valid_run()
    else:
        for guesses in ([SECOND_RELEASE, FIRST_RELEASE], OTHER_GUESSES):
            if readings := _readings_that_fit(_readings(grid, groups, guesses), groups, rows):
                break
        else:
            raise _refusal(grid, "no way of reading gives the finished rows again")
        chosen = min(readings, key=lambda reading: reading.contents.count(None))
        for other in readings:
            _require_same_rows(chosen, other, groups, rows)
    if chosen.contents != today.contents:
        _log.warning(
            f"{listing(grid.data_files)}: this sweep goes on with the graphs and inputs that an "
            "earlier release read. A new sweep would get other ones, or be refused"
        )
    return chosen.grid.files


def _readings(grid: SweepGrid, groups: Groups, guesses: Sequence[Readers]) -> list[_Reading]:
    """Return each different reading that the guesses give."""
    readings: dict[object, _Reading] = {}
    for guess in guesses:
        changed = grid.with_files(FilesAsRead(graph_reader=guess.graph, inputs_reader=guess.inputs))
        configs = map(changed.first_valid_config, groups)
        contents = tuple(_content(config) if config else None for config in configs)
        readings.setdefault(contents, _Reading(changed, contents))
    return list(readings.values())


def _content(config: Config) -> object:
    """Return the config's graphs and inputs in a form to compare. Graphs may change by round."""
    graphs = [graph for graph, _ in config.experiment.topology.turns]
    edges = tuple((graph.starts.tobytes(), graph.senders.tobytes()) for graph in graphs)
    return edges, tuple(config.experiment.inputs.items())  # The inputs are in the nodes' order.


def _readings_that_fit(readings: list[_Reading], groups: Groups, rows: Rows) -> list[_Reading]:
    """Return the readings under which the finished runs end as they did. Raises InputError."""
    for index, runs in enumerate(groups):
        endings = {run: _Ending.of(rows[run]) for run in runs if run in rows}
        results = [run for run, ending in endings.items() if ending.outcome != "error"]
        if endings and not results:  # The release may have refused the file.
            readings = [each for each in readings if each.contents[index] is None] or readings
        for count, run in enumerate(results):
            are_alike = len({reading.contents[index] for reading in readings}) <= 1
            if not readings or (are_alike and count >= ROWS_TO_CONFIRM):
                break
            fitting = [each for each in readings if _replay(each, run).matches(endings[run])]
            if not fitting and not _is_repeatable(readings[0], run):
                if are_alike and not _has_new_notes(readings[0], run, rows[run]["warnings"]):
                    break  # The rows can prove nothing, but there is no sign of another reading.
                raise _refusal(
                    readings[0].grid, "the runs do not repeat exactly, so that cannot be tested"
                )
            readings = fitting
    return readings


def _has_new_notes(reading: _Reading, run: int, old_warnings: str) -> bool:
    """Return whether the readers warn of something that the release did not warn of."""
    notes = reading.grid.config(run).notes
    # A note starts with the file's path, which depends on the folder from which iabc is called.
    return any(note.partition(": ")[2] not in old_warnings for note in notes)


def _require_same_rows(chosen: _Reading, other: _Reading, groups: Groups, rows: Rows) -> None:
    """Refuse the sweep if a run that is not finished would end differently under `other`."""
    for runs, content, other_content in zip(groups, chosen.contents, other.contents, strict=True):
        if other_content in (None, content):
            continue
        for run in runs:
            if run not in rows and _replay(chosen, run) != _replay(other, run):
                reason = f"the finished rows fit two readings, which differ in run {run}"
                raise _refusal(chosen.grid, reason)


def _replay(reading: _Reading, run: int) -> _Ending:
    try:
        return _Ending.of(replay_for_row(reading.grid.config(run)))
    except InputError:
        return _Ending.of({})


def _is_repeatable(reading: _Reading, run: int) -> bool:
    """Return False for a run that depends on real time, or on chance in the user's code."""
    try:
        if depends_on_real_time(reading.grid.config(run)):
            return False
    except InputError:
        return True
    return _replay(reading, run) == _replay(reading, run)


def _refusal(grid: SweepGrid, reason: str) -> InputError:
    return InputError(
        f"an earlier release began this sweep, and may have read {listing(grid.data_files)} "
        f"otherwise: {reason}. Results from different graphs or inputs must not be mixed, so "
        "finish the sweep with that release, or choose another folder"
    )
