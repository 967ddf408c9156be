"""The step between loading a config and running it, which fills in what needs a search or a proof.

A config may leave two things open. The first is the *moves* of a *liar* (a faulty node) with the
behaviour `worst`: whether it tells each neighbour a high or a low value in each round
(`find_moves.py`). The second is the number that `max_rounds = "enough"` stands for
(`enough_rounds.py`).

All code that runs or deploys a config calls `prepare` first, which can take minutes. Its limit is a
count of operations and not a time, so a seed always gives the same result. Most configs leave
nothing open, and then `prepare` returns at once.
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
