"""The decoders take whatever a broker delivers, and raise nothing but MalformedError."""

import contextlib
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cochannel_agents.core import wire
from cochannel_agents.core.codec import Codec
from cochannel_agents.core.messages import Ack, Announce, Beacon, Nack
from cochannel_agents.core.protocol import Fact
from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import MalformedError, Packet, pack, unpack
from cochannel_agents.mqtt.traffic import publish_bytes
from cochannel_agents.parts.turns import Rank
from cochannel_agents.protocols.dlf import Choice, Dlf
from cochannel_agents.runtime.facts.logbook import Entry
from cochannel_agents.runtime.facts.pages import (
    Extra,
    Head,
    Page,
    Poll,
    Profile,
    decode_page,
    decode_poll,
    encode_page,
)
from harness import PROTOCOLS, SMALL, play

DLF = Codec(Dlf.messages, Dlf.state_type)
BEACON = Packet(
    "a", 7, 3, (1.5, -2.0), Beacon(2, Choice(None, Rank(4, 99)), (Ack("b", 0, 1),), (Nack("c", 5),))
)
ENTRIES = (Entry(0.5, Fact.TUNED, (3,)), Entry(0.6, Fact.MET, ("b", 0)))
HEAD = Head(1, Poll(2, 1, 0, 0.5), 1.0, 9.0, 0, 2, False, 0.0, 0, None, ())
PAGE = Page(HEAD, Profile("mif", Settings(), {"b": 1e-8}), ENTRIES, ())

VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-3, 70) | st.floats() | st.text("aé", max_size=2),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.just("k"), inner),
    max_leaves=8,
)


@st.composite
def damaged(draw, payload):
    at = draw(st.integers(0, len(payload)))
    return payload[:at] + draw(st.binary(max_size=3)) + payload[at + draw(st.integers(0, 3)) :]


@st.composite
def misshapen(draw, payload):
    """Sound msgpack, with one value at any depth replaced."""

    def changed(value):
        if type(value) is not tuple or not value or draw(st.integers(0, 3)) == 3:
            return draw(VALUES)
        at = draw(st.integers(0, len(value) - 1))
        return (*value[:at], changed(value[at]), *value[at + 1 :])

    return pack(changed(unpack(payload)))


def test_version_1_keeps_its_bytes_and_leaves_out_trailing_defaults():
    packet = Packet("a", 0, 4, None, Announce(1, Choice(3, None)))
    assert DLF.encode(packet).hex(" ") == "97 01 03 00 04 c0 01 92 03 c0"
    assert DLF.decode("a", DLF.encode(packet)) == packet


@pytest.mark.parametrize("name", [name for name in PROTOCOLS if PROTOCOLS[name].messages])
def test_all_that_a_protocol_sends_survives_the_wire(name, monkeypatch):
    """Virtual runs hand over objects, so this is what keeps them equal to live ones."""
    sent, encode = [], Codec.encode

    def overheard(codec, packet):
        sent.append((codec, packet, encode(codec, packet)))
        return sent[-1][2]

    monkeypatch.setattr(Codec, "encode", overheard)
    network, options = SMALL, {}
    if name == "lease":  # Some requests are refused, and some channels are released.
        network, options = f"{SMALL},demand=1-3,max_demand=2", {"churn": 0.2, "duration": 10}
    play(network, name, central=True, loss=0.3, random_faults=3, time_limit=0.1, **options)
    assert len({packet.message.kind for _, packet, _ in sent}) >= min(
        4, len(PROTOCOLS[name].messages)
    )
    for codec, packet, payload in sent:
        assert codec.decode(packet.sender, payload) == packet
    examples = {packet.message.kind: (codec, payload) for codec, packet, payload in sent}

    @settings(max_examples=60)
    @given(st.sampled_from(list(examples.values())), st.data())
    def damage_is_refused_or_gives_a_whole_message(example, data):
        codec, payload = example
        with contextlib.suppress(MalformedError):
            packet = codec.decode("a", data.draw(damaged(payload) | misshapen(payload)))
            assert codec.decode("a", encode(codec, packet)) == packet

    damage_is_refused_or_gives_a_whole_message()


@pytest.mark.parametrize("protocol", PROTOCOLS.values())
def test_the_messages_of_a_protocol_have_distinct_codes_and_kinds(protocol):
    messages = protocol.messages
    assert len({m.code for m in messages}) == len({m.kind for m in messages}) == len(messages)


@pytest.mark.parametrize(
    "items",
    [
        None,
        {"a": 1},
        [],
        [2, 3, 0, 1, None, 1, [3, None]],
        [1, 99, 0, 1, None, 1, [3, None]],
        [1, 3, 0, 1, None, 1],
        [1, 3, 0, 1, None, 1, [3]],
        [1, 3, 0, 1, None, 1, ["3", None]],
        [1, 3, 0, 1, None, 1, [True, None]],
        [1, 3, 0, 1, None, 1, [3, None], [], [], []],
        [1, 3, 0, 1, [float("nan"), 0], 1, [3, None]],
        [1, 3, 0.5, 1, None, 1, [3, None]],
    ],
)
def test_a_message_of_the_wrong_shape_is_refused(items):
    with pytest.raises(MalformedError):
        DLF.decode("a", pack(items))


def test_every_cut_message_is_refused():
    payload = DLF.encode(BEACON)
    for length in range(len(payload)):
        with pytest.raises(MalformedError):
            DLF.decode("a", payload[:length])


@pytest.mark.parametrize("payload", [b"\x91" * 100_000, b"\xdd\xff\xff\xff\xff", b"\xc1"])
def test_deep_nesting_and_false_lengths_are_refused(payload):
    for decode in (lambda p: DLF.decode("a", p), decode_page, decode_poll):
        with pytest.raises(MalformedError):
            decode(payload)


def test_nested_false_lengths_take_no_memory():
    payload = (b"\xdd\x00\x01\x00\x00" * 200).ljust(2**17, b"\0")
    tracemalloc.start()
    try:
        with pytest.raises(MalformedError):
            unpack(payload)
        assert tracemalloc.get_traced_memory()[1] < 10 * len(payload)
    finally:
        tracemalloc.stop()


def test_a_payload_past_the_limit_is_not_unpacked(monkeypatch):
    monkeypatch.setattr(wire, "MAX_PAYLOAD_BYTES", 4)
    assert unpack(pack([1, 2, 3])) == (1, 2, 3)
    with pytest.raises(MalformedError, match="too long"):
        unpack(pack([1, 2, 3, 4]))


@settings(max_examples=400)
@given(st.binary(max_size=30) | damaged(DLF.encode(BEACON)))
def test_damaged_bytes_are_refused_or_give_a_whole_message(payload):
    with contextlib.suppress(MalformedError):
        packet = DLF.decode("a", payload)
        assert type(packet.message.state) is Choice
        assert DLF.decode("a", DLF.encode(packet)) == packet


@settings(max_examples=200)
@given(st.integers(0, 8), VALUES)
def test_any_value_in_any_field_is_refused_or_kept(field, value):
    items = list(unpack(DLF.encode(BEACON)))
    items[field] = value
    with contextlib.suppress(MalformedError):
        packet = DLF.decode("a", pack(items))
        assert DLF.decode("a", DLF.encode(packet)) == packet


@pytest.mark.parametrize("extra", [None, Extra(1.5, {"faults": "ab"}, b"script")])
@settings(max_examples=200)
@given(data=st.data())
def test_a_damaged_page_is_refused_or_gives_a_whole_page(extra, data):
    whole = encode_page(PAGE._replace(extra=extra))
    assert decode_page(whole) == PAGE._replace(extra=extra)
    with contextlib.suppress(MalformedError):
        page = decode_page(data.draw(damaged(whole) | misshapen(whole) | VALUES.map(pack)))
        assert decode_page(encode_page(page)) == page


@pytest.mark.parametrize(("body", "header"), [(5, 2), (127, 2), (128, 3), (16383, 3), (16384, 4)])
def test_a_publish_is_sized_as_mqtt_sizes_it(body, header):
    """The body is two bytes of length, the topic in UTF-8, and the payload."""
    assert publish_bytes("é/", bytes(body - 5)) == header + body
