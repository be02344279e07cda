"""Finds out how a broker must be given the dots in topics, and whether it can carry ours at all.

To RabbitMQ a dot is a separator, and NATS 2.9 refuses it. There it goes as `%2E`. Everywhere else
it stays a dot, which is what other agents subscribe to and what ACLs name. A trial has a connection
of its own, since a broker may hang up on a topic that it does not like.
"""

import asyncio
import contextlib
import enum
import secrets
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import aiomqtt

ESCAPED_DOT = "%2E"
TRIES = 3
LONG_TOPIC = 100


class Outcome(enum.Enum):
    KEPT = enum.auto()
    CHANGED = enum.auto()
    LOST = enum.auto()


class UnfitTopicError(Exception):
    def __init__(self, topic: str, outcome: Outcome) -> None:
        self.topic, self.outcome = topic, outcome


def without_dots(topic: str) -> str:
    return topic.replace(".", ESCAPED_DOT)


def with_dots(topic: str) -> str:
    """Percent-encoding leaves dots alone, so no id or run name has an escaped one of its own."""
    return topic.replace(ESCAPED_DOT, ".")


def doubtful(topics: Iterable[str]) -> list[str]:
    """The longest of the topics with each feature that a broker may mind, dots first."""
    by_length = sorted(topics, key=len, reverse=True)
    sorts = [[topic for topic in by_length if mark in topic] for mark in ".%~"]
    sorts.append([topic for topic in by_length if len(topic) > LONG_TOPIC])
    return list(dict.fromkeys(sort[0] for sort in sorts if sort))


class Trials:
    """Each is given an `echo` topic, on which the client may both publish and subscribe."""

    def __init__(self, new_client: Callable[[], aiomqtt.Client]) -> None:
        self._new_client = new_client

    async def dots_need_escaping(self, echo: str) -> bool:
        """If `echo` has no dot, one stands in for its last slash, which an ACL may forbid."""
        dotted = echo if "." in echo else ".".join(echo.rsplit("/", 1))
        plain = await self._outcome(dotted, echo)
        if plain is Outcome.KEPT:
            return False
        escaped = await self._outcome(without_dots(dotted), without_dots(echo))
        if escaped is Outcome.KEPT:  # A mishap must not part this agent from the others.
            return plain is Outcome.CHANGED or await self._outcome(dotted, echo) is not Outcome.KEPT
        if dotted == echo or escaped is Outcome.CHANGED:
            raise UnfitTopicError(dotted, plain if escaped is Outcome.LOST else escaped)
        return plain is Outcome.CHANGED

    async def check(self, echo: str) -> None:
        if (outcome := await self._outcome(echo, echo)) is not Outcome.KEPT:
            raise UnfitTopicError(echo, outcome)

    async def _outcome(self, topic: str, echo: str) -> Outcome:
        """A message on `echo` follows, so that there is no need to wait for one that is lost."""
        marks = {each: secrets.token_bytes(8) for each in (topic, echo)}
        async with self._new_client() as client:
            with contextlib.suppress(aiomqtt.MqttError):
                for _ in range(TRIES):
                    codes: Sequence[Any] = await client.subscribe([(each, 0) for each in marks])
                    if any(code.is_failure for code in codes):
                        break
                    for each, mark in marks.items():
                        await client.publish(each, mark)
                    with contextlib.suppress(TimeoutError):
                        return await asyncio.wait_for(_first_back(client, topic, marks), 1)
        return Outcome.LOST


async def _first_back(client: aiomqtt.Client, topic: str, marks: dict[str, bytes]) -> Outcome:
    async for message in client.messages:
        if message.payload == marks[topic]:
            return Outcome.KEPT if message.topic.value == topic else Outcome.CHANGED
        if message.payload in marks.values():
            break
    return Outcome.LOST
