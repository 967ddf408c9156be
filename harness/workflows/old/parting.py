"""How a node that needs no clock ends a launch: it stays for the neighbours that lag."""

import logging
from collections.abc import Callable

import trio

from ....node.runtime.driver import Node
from ...util.errors import listing
from .gathering import LOOK_EVERY_S

GRACE_S = 2.0
"""Ample for a neighbour that is up to dial again."""


async def try_every_link(node: Node) -> None:
    """A few quick rounds can be over before a refusal of this node's key has come back."""
    untried = [link for link in node.out_links.values() if not link.reached.is_set()]
    for link in untried:
        link.hurry()
    with trio.move_on_after(GRACE_S / 2):
        for link in untried:
            await link.tried.wait()


async def linger(
    node: Node, limit_s: float, is_leaving: Callable[[], bool], on_delay: Callable[[], None]
) -> None:
    """Calls `on_delay` if it has to stay beyond the grace.

    From then on, a node that `is_leaving` stays only for neighbours that are connected.
    """

    def needing() -> list[str]:
        links = node.out_links.items()
        return [j for j, link in links if not (link.satisfied.is_set() or link.unwelcome)]

    def awaited() -> list[str]:
        """Those that may yet need this node's values, or word that it has finished."""
        if is_leaving():
            return [j for j in needing() if node.out_links[j].connected]
        return [*needing(), *(j for j in node.untold or () if j not in node.out_links)]

    node.finish()
    await _wait_while(lambda: needing() or node.untold, min(GRACE_S, limit_s))
    if awaited():
        on_delay()
    await _wait_while(awaited, limit_s - GRACE_S)
    if left := [j for j in awaited() if j in node.out_links]:
        warning = f"{listing(left)} did not finish within {limit_s:g} s of this one"
        logging.getLogger("iabc").warning(warning)


async def _wait_while(condition: Callable[[], object], at_most_s: float) -> None:
    with trio.move_on_after(max(0, at_most_s)):
        while condition():
            await trio.sleep(LOOK_EVERY_S)
