"""Runs a *deployed* node, one that runs by itself on its own host, on real sockets and disks.

The node's logic (`lifecycle/`) decides everything, but does no I/O. It is a *program*: a generator
that yields *effects*, which are requests such as "append to this file" or "send these values". The
*driver* in this file carries them out. It leaves the effects that concern connections to a
`Transport`, and opens a new transport whenever the program yields `JoinRun`, its request to connect
to the neighbours under a certain run id.
"""

import logging
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass

import trio
from nacl.signing import SigningKey

from ..algorithm.effects import Effect, Program, Time
from ..lifecycle import Append, AskSensor, HangUp, JoinRun, Note, Redial, Replace, Report, Warn
from ..protocol.wire import Identity
from .disk import DurableFolder
from .log import RateLimitedLog
from .sockets import Address
from .transport import Transport, TransportOptions, open_transport, read_clocks

_logger = logging.getLogger("iabc")


@dataclass(frozen=True)
class NetworkSettings:
    """How a deployed node and its neighbours reach and recognise each other."""

    key: SigningKey
    """This node's private key."""
    public_keys: Mapping[str, bytes]
    """The key of each in-neighbour."""
    addresses: Mapping[str, Address]
    """The address of each out-neighbour."""
    options: TransportOptions
    """Where to listen, how to authenticate messages, and how often to dial again."""


class SocketDriver:
    """Carries out the effects of one deployed node.

    Make the driver, build the program with the driver's `time`, and pass the program to `run`. The
    driver updates `time` from the real clocks before each step of the program.
    """

    def __init__(
        self,
        network: NetworkSettings,
        folder: DurableFolder,
        on_report: Callable[[object], None],
        ask_sensor: Callable[[float], Awaitable[None]] | None = None,
    ) -> None:
        """`folder` holds the node's stored files. `on_report` gets each result of the program.

        `ask_sensor` is for a node whose inputs come from a sensor. It asks the sensor for a fresh
        value, and waits for at most the number of seconds that it is given.
        """
        self.time = Time()
        self.log = RateLimitedLog(_logger.info)
        self._network = network
        self._folder = folder
        self._on_report = on_report
        self._ask_sensor = ask_sensor

    async def run(self, program: Program[None]) -> None:
        """Run the program to its end. Its errors, and OSError, may come in an exception group."""
        join = await self._perform_until_next_join(program, transport=None)
        while join:
            network, spec = self._network, join.participant.spec
            me = Identity(join.run_id, spec.name, join.participant.rounds.codec, network.key)
            opened = open_transport(join.participant, me, join.links, self.log, network.options)
            async with opened as transport:
                transport.accept_from(network.public_keys)
                for receiver, address in network.addresses.items():
                    transport.connect_to(receiver, address)
                join = await self._perform_until_next_join(program, transport)

    async def _perform_until_next_join(
        self, program: Program[None], transport: Transport | None
    ) -> JoinRun | None:
        """Perform effects until the program needs new connections. Return None if it ends first."""
        read_clocks(self.time)
        for effect in program:
            if isinstance(effect, JoinRun):
                return effect
            await self._perform(effect, transport)
            read_clocks(self.time)
        return None

    async def _perform(self, effect: Effect, transport: Transport | None) -> None:
        match effect:
            case Append():
                await trio.to_thread.run_sync(self._folder.append, effect.file, effect.text)
            case Replace():
                await trio.to_thread.run_sync(self._folder.replace, effect.file, effect.text)
            case Note():
                self.log.note(effect.text)
            case Warn():
                _logger.warning(effect.text)
            case Report():
                self._on_report(effect.result)
            case AskSensor():
                if self._ask_sensor:
                    await self._ask_sensor(effect.within_s)
            case _ if transport is None:
                raise TypeError(f"{effect!r} needs connections, so it must come after JoinRun")
            case HangUp():
                transport.inbound.hang_up()
            case Redial():
                for receiver in effect.receivers:
                    transport.outbound[receiver].redial_soon()
            case _:
                await transport.perform(effect)
