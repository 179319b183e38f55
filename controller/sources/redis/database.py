"""One database, on a single server or spread over a Redis Cluster, which is recognised by its first redirection."""

import asyncio
import json
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from redis import exceptions
from redis.crc import key_slot

from controller.sources.failure import Cause, SourceError, SourceWarning
from controller.sources.net.connections import Connections
from controller.sources.redis.errors import is_unknown_command, unless_error
from controller.sources.redis.pipeline import Command
from controller.sources.redis.pool import RedisEndpoint, RedisPool
from controller.sources.redis.scan import SharedScan

#: A host and a port.
Node = tuple[str, int]

#: A slot that is being moved takes one MOVED and one ASK.
_MAX_REDIRECTIONS = 3
#: A server cannot make the operator hold connections to more nodes than this.
_MAX_NODES = 256
#: Seconds until a server that refused ROLE is asked again.
_ROLE_RETRY = 300.0
_KEY_POSITION = {"EVAL_RO": 3, "XINFO": 2}
_UNCHECKED_REPLICA = SourceWarning(
    "ReplicaUnchecked",
    "the server is a replica that may be out of date: read the master, or grant the user +role",
)


def script(source: str, keys: Sequence[str | bytes], *arguments: str | int) -> Command:
    """A call of a Lua script that cannot write. On a cluster its keys must be in one slot."""
    return ("EVAL_RO", source, len(keys), *keys, *arguments)


def decoded(reply: Any) -> Any:
    """Scripts answer in JSON, which is far cheaper to parse than a nested reply. Redis's nil is `false` in it."""
    return json.loads(unless_error(reply).decode(errors="replace"))


class Database:
    """Each method gives one reply for each command, with a command's error in its place."""

    def __init__(self, connections: Connections, endpoint: RedisEndpoint, other_nodes: tuple[Node, ...] = ()) -> None:
        self._connections, self._endpoint = connections, endpoint
        self._configured = ((endpoint.host, endpoint.port), *other_nodes)
        #: Those, and the nodes that redirections have named. The one to ask about an unknown slot is in front.
        self._seeds = list(self._configured)
        self._pools: dict[Node, RedisPool] = {}
        self._owners: dict[int, Node] = {}
        self._is_cluster = bool(other_nodes)
        self._has_eval_ro, self._answers_role, self._ask_role_at = True, False, 0.0
        self.warnings: tuple[SourceWarning, ...] = ()
        #: By the key that is scanned.
        self.scans: defaultdict[str, SharedScan] = defaultdict(SharedScan)

    async def snapshot(self, *commands: Command, atomic: bool = True) -> list[Any]:
        """The first commands of a reading. Raises SourceError on a replica that has lost its master.

        On a single server that has memory left, `atomic` answers are from one instant. Otherwise each node answers in
        the commands' order, so a job that moves on to a later key counts twice rather than not at all.
        """
        replies = None
        if not self._is_cluster:
            in_transaction = atomic and len(commands) > 1
            sent = [("MULTI",), *commands, ("EXEC",)] if in_transaction else commands
            answered = await self._on_single_server(sent, check_role=True)
            if not in_transaction or answered is None:
                replies = answered
            elif not isinstance(answered[-1], Exception):
                replies = answered[-1]
        return await self.execute(*commands) if replies is None else replies

    async def execute(self, *commands: Command) -> list[Any]:
        replies = None if self._is_cluster else await self._on_single_server(commands, check_role=False)
        return await self._on_cluster(commands) if replies is None else replies

    async def for_each(self, source: str, keys: Sequence[bytes], batch: int, *arguments: str | int) -> list[Any]:
        """Runs a script that gives a JSON array with an item for each of its keys, `batch` keys at a time."""
        items: list[Any] = []
        for start in range(0, len(keys), batch):
            some = keys[start : start + batch]
            replies = None
            if not self._is_cluster:
                replies = await self._on_single_server([script(source, some, *arguments)], check_role=False)
            for reply in replies or await self._on_cluster([script(source, [key], *arguments) for key in some]):
                items += decoded(reply)
        return items

    async def close(self) -> None:
        for pool in self._pools.values():
            await pool.close()

    async def _on_single_server(self, commands: Sequence[Command], check_role: bool) -> list[Any] | None:
        """None if the server turns out to be a node of a cluster."""
        with_role = check_role and self._answers_role
        replies = await self._send(self._seeds[0], [*commands, ("ROLE",)] if with_role else commands)
        if any(isinstance(reply, exceptions.AskError | exceptions.ClusterCrossSlotError) for reply in replies):
            self._is_cluster = True
            return None
        if with_role:
            self._check_role(replies.pop())
        elif check_role and time.monotonic() >= self._ask_role_at:
            await self._ask_role()
        return replies

    async def _ask_role(self) -> None:
        """Apart from any reading's commands, since some proxies hang up on a command that they do not know."""
        try:
            role, hello = await self._send(self._seeds[0], [("ROLE",), ("HELLO", 2)])
        except SourceError as error:
            role = hello = error
        is_replica = isinstance(hello, list) and b"replica" in hello
        self.warnings = (_UNCHECKED_REPLICA,) if is_replica and not isinstance(role, list) else ()
        self._check_role(role)

    def _check_role(self, role: Any) -> None:
        self._answers_role = isinstance(role, list)
        if not self._answers_role:
            self._ask_role_at = time.monotonic() + _ROLE_RETRY
        elif role[0] == b"slave" and role[3] != b"connected":
            raise SourceError(Cause.STALE, "the server is a replica that has lost its master, so its numbers are old")

    async def _on_cluster(self, commands: Sequence[Command]) -> list[Any]:
        slots = list(map(_slot, commands))
        by_node: defaultdict[Node, list[int]] = defaultdict(list)
        for index, slot in enumerate(slots):
            by_node[self._owners.get(slot, self._seeds[0])].append(index)
        replies: list[Any] = [None] * len(commands)

        async def ask(node: Node, indices: list[int]) -> None:
            answers = await self._send_to_node(node, [commands[index] for index in indices])
            for index, answer in zip(indices, answers, strict=True):
                replies[index] = await self._follow(commands[index], node, answer)

        for outcome in await asyncio.gather(*(ask(*each) for each in by_node.items()), return_exceptions=True):
            if outcome is not None:
                raise outcome
        return replies

    async def _follow(self, command: Command, node: Node, reply: Any) -> Any:
        """MOVED names a slot's new owner, and ASK the node that has this key while the slot is on its way there."""
        for _ in range(_MAX_REDIRECTIONS):
            if not isinstance(reply, exceptions.AskError):
                break
            node, is_moved = (reply.host or node[0], reply.port), isinstance(reply, exceptions.MovedError)
            slot = _slot(command)
            *_, reply = await self._send_to_node(node, [command] if is_moved else [("ASKING",), command])
            if is_moved:
                self._owners[slot] = node
                if node not in self._seeds and len(self._seeds) < _MAX_NODES:
                    self._seeds.append(node)
        return reply

    async def _send_to_node(self, node: Node, commands: Sequence[Command]) -> list[Any]:
        try:
            return await self._send(node, commands)
        except BaseException:  # The reading's timeout too.
            self._avoid(node)
            raise

    def _avoid(self, node: Node) -> None:
        """After a failover, another node knows who has taken over the slots."""
        self._owners = {slot: owner for slot, owner in self._owners.items() if owner != node}
        if node in self._seeds:
            self._seeds.remove(node)
        if node in self._configured:
            self._seeds.append(node)

    async def _send(self, node: Node, commands: Sequence[Command]) -> list[Any]:
        if node not in self._pools:
            if len(self._pools) >= _MAX_NODES:
                oldest = next(iter(self._pools))
                self._avoid(oldest)
                await self._pools.pop(oldest).close()
            self._pools[node] = RedisPool(self._connections, replace(self._endpoint, host=node[0], port=node[1]))
        pool = self._pools[node]
        if self._has_eval_ro:
            replies = await pool.execute(*commands)
            if not any(is_unknown_command(reply) and "EVAL_RO" in str(reply).upper() for reply in replies):
                return replies
            self._has_eval_ro = False  # Before Redis 7.
        return await pool.execute(*(("EVAL", *each[1:]) if each[0] == "EVAL_RO" else each for each in commands))


def _slot(command: Command) -> int:
    key = command[_KEY_POSITION.get(str(command[0]), 1)]
    return key_slot(key if isinstance(key, bytes) else str(key).encode())
