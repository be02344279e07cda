import pytest
from hypothesis import given
from hypothesis import strategies as st

from cochannel import InputError
from cochannel.inputs import values
from cochannel.run_folder.csv_text import shield, unshield


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("50ms", 0.05),
        (" 50 MS ", 0.05),
        ("2s", 2),
        ("1.5", 1.5),
        (3, 3),
        ("1e3ms", 1),
        ("250us", 0.00025),
        ("250µs", 0.00025),
        ("2min", 120),
        ("1h", 3600),
    ],
)
def test_times(text, seconds):
    assert values.seconds(text, "--t") == seconds


@pytest.mark.parametrize(
    "text", ["", "s", "-1s", "1,5s", "5m", "1s2", "nan", "inf", "1e9", True, None, [1], 10**400]
)
def test_a_bad_time_is_refused_by_its_flag(text):
    with pytest.raises(InputError, match=r"^--t "):
        values.seconds(text, "--t")


@pytest.mark.parametrize(("text", "share"), [("0.3", 0.3), ("30%", 0.3), (" 5 % ", 0.05), (1, 1)])
def test_shares(text, share):
    assert values.share(text, "--loss") == share


@pytest.mark.parametrize("text", ["30", "-0.1", "101%", "%", "nan", "0,3", True])
def test_a_bad_share_is_refused_with_the_range(text):
    with pytest.raises(InputError, match="between 0 and 1"):
        values.share(text, "--loss")


@pytest.mark.parametrize(
    ("text", "channels"),
    [("3", (1, 2, 3)), (2, (1, 2)), ("11, 1,6", (1, 6, 11)), ("6,", (6,)), ({4, 0}, (0, 4))],
)
def test_channel_lists(text, channels):
    assert values.channel_list(text) == channels


@pytest.mark.parametrize(
    "text", ["", "0", "-3", "1,1", "1,,2", "3-1", "1-", "1-99999999999", "2.5", 10**12, [], [1.5]]
)
def test_a_bad_channel_list_is_refused(text):
    with pytest.raises(InputError, match=r"^--channels"):
        values.channel_list(text)


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "'=1"])
def test_what_a_spreadsheet_would_run_is_marked_as_text(text):
    assert shield(text) == "'" + text


@pytest.mark.parametrize("text", ["7", "-3", "+1.5", "-", "a=b", "'quoted'", "Zoë"])
def test_other_ids_are_written_as_they_are(text):
    assert shield(text) == text


@given(st.text("'=+-@1.a\n", max_size=6))
def test_every_id_is_read_back_as_it_was(text):
    assert unshield(shield(text)) == text


@pytest.mark.parametrize(
    ("url", "full"),
    [
        ("ws://h", "ws://h:80/mqtt"),
        ("wss://h/", "wss://h:443/"),
        ("wss://[::1]:9/a/b%20c", "wss://[::1]:9/a/b%20c"),
    ],
)
def test_a_websocket_url_has_a_port_and_a_path(url, full):
    address = values.broker_address(url)
    assert (str(address), address.tls) == (full, url.startswith("wss"))


@pytest.mark.parametrize("url", ["ws://h/a b", "ws://h/é", "ws://h/#a", "ws://u:p@h", "mqtt://h/a"])
def test_a_path_that_cannot_be_asked_for_is_refused(url):
    with pytest.raises(InputError, match="--broker"):
        values.broker_address(url)
