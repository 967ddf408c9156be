"""The step between loading a config and running it, which fills in what needs a search or a proof.

A `Config` holds the checked settings of a run, and may leave two things open:

- A *liar* (a faulty node) with the behaviour `worst` needs *moves*, which say whether it tells each
  neighbour a high or a low value in each round. `find_moves.py` searches for those that delay
  agreement most.
- `max_rounds = "enough"` stands for a number of rounds that is proved to bring agreement against
  any attack. `enough_rounds.py` finds that number.

All code that runs a config, or writes it out for nodes on other machines, first calls `prepare` or
`prepare_async`. That can take minutes. The work is limited by a count of operations and not by a
time, so the same seed always gives the same result. Most configs leave nothing open, and then both
functions return at once.
"""

from functools import partial
from weakref import WeakKeyDictionary

from ..config.load import Config
from ..util.threads import ThreadCall, run_in_thread

_already_prepared = WeakKeyDictionary[Config, Config]()
"""Running one config twice searches only once. An entry lasts as long as the user's config."""


def prepare(config: Config) -> Config:
    """Return the config with nothing left open. Raises InputError if that cannot be done.

    Nothing is written, so Ctrl-C may come at any time.
    """
    if _is_complete(config):
        return config
    if config not in _already_prepared:
        _already_prepared[config] = _fill_in(config)
    return _already_prepared[config]


async def prepare_async(config: Config) -> Config:
    """Do what `prepare` does, while other trio tasks go on. Cancelling this stops the work."""
    if _is_complete(config):
        return config
    call = ThreadCall(partial(prepare, config), "iabc-prepare")
    call.start()
    try:
        return await run_in_thread(call.future.result)
    finally:
        if not call.future.done():
            call.interrupt()


def _is_complete(config: Config) -> bool:
    return not config.needs_proved_rounds and not config.liars_without_moves


def _fill_in(config: Config) -> Config:
    # The search and the proof are slow to import, and most runs need neither.
    from .enough_rounds import with_enough_rounds
    from .find_moves import with_found_moves

    if config.needs_proved_rounds:
        config = with_enough_rounds(config)
    if config.liars_without_moves:
        config = with_found_moves(config)
    return config
