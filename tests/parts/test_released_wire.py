"""Typed fields travel in the forms that the releases put on the wire."""

import pytest

from cochannel_agents.core.codec import Codec
from cochannel_agents.core.messages import (
    AskForSpare,
    AskToMove,
    Beacon,
    Call,
    Nack,
    Presence,
    Reply,
    Report,
    Spare,
)
from cochannel_agents.core.protocol import Fact, Step
from cochannel_agents.core.wire import Packet, unpack
from cochannel_agents.protocols.wifi_central import Survey
from cochannel_agents.runtime.facts.logbook import Entry
from cochannel_agents.runtime.facts.pages import Page, decode_page, encode_page
from harness import head

CODEC = Codec((Beacon, Reply, Presence, Call, Report, Survey), int | None)


@pytest.mark.parametrize(
    ("message", "fields"),
    [
        (Beacon(1, 7, (), (Nack("b", 0),)), (1, 7, (), (("b", 0),))),
        (Beacon(1, 7, recolouring=AskForSpare(("b", "c"))), (1, 7, (), (("b", -1), ("c", -1)))),
        (Beacon(1, 7, recolouring=AskToMove(("b",))), (1, 7, (), (("b", -2),))),
        (Reply(1, 7, recolouring=Spare(3)), (1, 7, (), (("", 3),))),
        (Reply(1, 7, recolouring=Spare(None)), (1, 7, (), (("", -1),))),
        (Presence(0, None, leaving=True), (-1, None)),
        (Call(), ()),
        (Call(("b", "c")), (("b", "c"),)),
        (Call(are_gone=("b",)), (("b", "b"),)),
        (Report(5, 1, 7, ("b",)), (5, 1, 7, ("b",))),
        (Report(5, 1, 7, ("b",), gone=("c", "d"), movable=True), (5, 1, 7, (*"bcdcd", "me"))),
        (Survey(5, 1, None, (), 6, gone=("c",)), (5, 1, None, ("c", "c"), 6)),
    ],
)
def test_a_message_folds_into_its_released_form_and_back(message, fields):
    packet = Packet("me", 0, 1, None, message)
    payload = CODEC.encode(packet)
    assert unpack(payload)[5:] == fields
    assert CODEC.decode("me", payload) == packet


@pytest.mark.parametrize(("step", "number"), [(Step(), 0), (Step(40), 40), (Step(40, True), -40)])
def test_a_step_is_one_signed_number(step, number):
    page = Page(head(1.0, 0, 1), None, (Entry(0.5, Fact.PROGRESS, step),), ())
    payload = encode_page(page)
    assert bytes([Fact.PROGRESS, *encode_number(number)]) in payload
    assert decode_page(payload).entries == page.entries


def encode_number(number):
    return [number] if number >= 0 else [0xD0, number % 256]
