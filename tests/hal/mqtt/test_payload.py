from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hal.field.points import Flag, Point
from hal.mqtt.payload import decode, decode_time, encode
from hal.port import Quality

PLAIN = Point(topic="t")
FIELD = Point(topic="t", field="v", time_field="at")
NOON = datetime(2024, 1, 1, 12, tzinfo=UTC)
BAD = [
    *(b"", b" ", b"\xff\xfe", b"NaN", b"nan", b"Infinity", b"-Infinity", b"1e999", b"1e-999"),
    *(b"1e308", b"true", b"null", b"1,5", b"1_0", b"0x10", b"1.5 m", "١".encode(), b"9" * 5000),
    *(b"[" * 30_000, b"[" * 100 + b"]" * 100, b" " * 70_000 + b"1"),
]


def at(path):
    return Point(topic="t", field=path)


@pytest.mark.parametrize(
    ("point", "payload", "raw"),
    [
        (PLAIN, b" -1.5e2\r\n", -150),
        (PLAIN, b"\xef\xbb\xbf7\0", 7),
        (FIELD, b'{"v": "2.5", "other": NaN}', 2.5),
        (at("a.1.b"), b'{"a": [0, {"b": 3}]}', 3),
        (at("a.1"), b'{"a": {"1": 4}}', 4),
        (Flag(topic="t"), b"True", 1),
        (Flag(topic="t", field="v"), b'{"v": false}', 0),
    ],
)
def test_numbers_are_found(point, payload, raw):
    assert decode(point, payload)[:2] == (raw, Quality.GOOD)


@pytest.mark.parametrize("bad", BAD, ids=lambda bad: ascii(bad[:12]))
def test_a_bad_payload_is_never_a_number(bad):
    for sample in decode(PLAIN, bad), decode(FIELD, bad), decode(FIELD, b'{"v": %b}' % bad):
        assert sample[:2] == (None, Quality.INVALID)
        assert sample.detail


def test_a_message_without_the_field_says_nothing():
    assert decode(FIELD, b'{"battery": 3}') is None
    assert decode(at("a.2"), b'{"a": [1]}') is None


@given(st.binary() | st.text('{}[]":,v0123456789e-.').map(str.encode))
def test_a_sample_has_a_value_only_when_good(payload):
    for point in PLAIN, FIELD:
        sample = decode(point, payload)
        assert sample is None or (sample.raw is not None) == (sample.quality is Quality.GOOD)


@pytest.mark.parametrize(
    ("stamp", "moment"),
    [
        (b"1704110400", NOON),
        (b"1704110400000", NOON),
        (b'"2024-01-01T12:00:00Z"', NOON),
        (b'"2024-01-01T07:00:00-05:00"', NOON),
        (b'"2024-01-01T12:00:00"', None),
        (b'"0001-01-01T00:00:00+10:00"', None),
        (b"1e90", None),
        (b"true", None),
    ],
)
def test_times(stamp, moment):
    assert decode_time(FIELD, b'{"at": %b}' % stamp) == moment


@given(st.floats(-1e12, 1e12).map(lambda value: round(value, 20)))
def test_what_is_encoded_decodes(value):
    assert decode(PLAIN, encode([(PLAIN, value)])).raw == value
    payload = encode([(FIELD, value), (at("a.1.b"), 2)], NOON)
    assert decode(FIELD, payload).raw == value
    assert decode(at("a.1.b"), payload).raw == 2
    assert decode_time(FIELD, payload) == NOON


@pytest.mark.parametrize(
    "values",
    [
        [(PLAIN, float("nan"))],
        [(FIELD, float("inf"))],
        [(PLAIN, 1), (FIELD, 1)],
        [(FIELD, 1), (FIELD, 2)],
        [(FIELD, 1), (at("v.w"), 2)],
    ],
)
def test_what_cannot_be_sent_is_refused(values):
    with pytest.raises(ValueError, match=r"not a number|its own field"):
        encode(values)


def test_json_in_a_string_and_a_time_with_no_zone():
    payload = rb'{"data": "{\"level\": 1.5, \"at\": \"2026-07-01 08:00\"}"}'
    keys = {"topic": "t", "field": "data.level", "time_field": "data.at"}
    assert decode(Point(**keys), payload).raw == 1.5
    assert decode_time(Point(**keys), payload) is None
    assert decode_time(Point(**keys, timezone="America/Detroit"), payload).hour == 12
    with pytest.raises(ValueError, match="no such time zone"):
        Point(**keys, timezone="../Detroit")
