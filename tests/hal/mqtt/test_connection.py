import socket

import pytest

from hal.errors import InputError
from hal.mqtt import session
from hal.mqtt.session import Message
from tests.support.broker import Broker, eventually, make_certificate


@pytest.fixture(scope="module")
def secured():
    with Broker(tls=True, client_certificate=True, password="hunter2") as running:
        yield running


def test_a_failing_handler_does_not_end_the_connection(broker, connect):
    heard = []
    connect(broker.keys, ["t"], lambda message: heard.append(float(message.payload)))
    broker.publish("t", "not a number")
    broker.publish("t", "2")
    assert eventually(lambda: heard) == [2]


def test_two_connections_do_not_evict_each_other(broker, connect):
    heard = []
    first, second = connect(broker.keys, ["t"], heard.append), connect(broker.keys)
    first.publish("t", b"1")
    second.publish("t", b"2")
    eventually(lambda: len(heard) == 2)
    assert first.problem == second.problem == ""


@pytest.mark.parametrize("qos", [0, 1])
def test_a_retained_message_is_acknowledged_and_replayed_as_such(broker, connect, qos):
    receipt = connect(broker.keys).publish("t", b"1", retain=True, qos=qos)
    assert receipt.wait(15) and receipt.taken
    heard = []
    connect(broker.keys, ["t"], heard.append)
    assert eventually(lambda: heard) == [Message("t", b"1", retain=True)]


def test_nothing_is_kept_for_a_subscriber_that_was_away(broker, connect):
    connect(broker.keys, ["t"]).close()
    broker.publish("t", "old")
    heard = []
    connect(broker.keys, ["t"], heard.append)
    broker.publish("t", "new")
    assert eventually(lambda: heard) == [Message("t", b"new")]


def test_a_clean_close_delivers_the_last_message_and_no_will(broker, connect):
    heard = []
    connect(broker.keys, ["t"], heard.append)
    leaving = connect(broker.keys, will=Message("t", b"will"))
    leaving.publish("t", b"last")
    leaving.close()
    eventually(lambda: heard)
    broker.publish("t", "end")
    eventually(lambda: len(heard) > 1)
    assert [message.payload for message in heard] == [b"last", b"end"]
    assert leaving.publish("t", b"late") is None


def test_a_hung_broker_is_given_up_and_found_again(broker, connect, monkeypatch):
    heard = []
    connect(broker.keys, ["will"], heard.append)
    connection = connect(broker.keys, will=Message("will", b"gone"))
    broker.hang()
    receipts = [connection.publish("t", b"1") for _ in range(2 * session.MOST_UNANSWERED)]
    assert receipts[-1] is None
    with monkeypatch.context() as patch:
        patch.setattr(session, "ANSWER_TIMEOUT_S", 0.2)
        eventually(lambda: "does not answer" in connection.problem)
    assert receipts[0].wait(15) and not receipts[0].taken
    broker.wake()
    assert connection.wait_until_connected(15)
    assert eventually(lambda: heard) == [Message("will", b"gone")]


def test_close_returns_while_a_handshake_hangs(connect):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        keys = {"host": "127.0.0.1", "port": silent.getsockname()[1], "tls": True}
        connection = connect(keys, wait=False)
        with silent.accept()[0]:
            assert connection.publish("t", b"1") is None
            connection.close()
            assert "closed" in connection.problem


def test_tls_with_a_client_certificate_and_a_password(secured, connect):
    heard = []
    payload = b"1" * 100_000
    connect(secured.keys, ["t"], heard.append).publish("t", payload)
    assert eventually(lambda: heard) == [Message("t", payload)]


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"password_file": "wrong"}, "refused the credentials"),
        ({"ca_file": "other.pem"}, "its certificate failed"),
        ({"ca_file": None}, "its certificate failed"),
        ({"cert_file": None, "key_file": None}, "cert_file"),
        ({"tls": False, "ca_file": None, "cert_file": None, "key_file": None}, "tls"),
    ],
)
def test_it_says_why_it_is_not_connected(secured, connect, tmp_path, changes, reason):
    (tmp_path / "wrong").write_text("hunter3")
    make_certificate(tmp_path, "other")
    connection = connect(secured.keys | changes, wait=False)
    eventually(lambda: reason in connection.problem)
    assert "hunter" not in connection.problem


@pytest.mark.parametrize("key", ["ca_file", "cert_file", "key_file", "password_file"])
@pytest.mark.parametrize("name", ["absent", "empty"])
def test_a_bad_file_is_reported_at_once(secured, connect, tmp_path, key, name):
    (tmp_path / "empty").touch()
    with pytest.raises(InputError, match=key.removesuffix("_file")):
        connect(secured.keys | {key: name})


def test_a_successor_with_the_same_identity_has_the_last_word(broker, connect):
    heard = []
    connect(broker.keys, ["t"], heard.append)
    old = connect(broker.keys, will=Message("t", b"will"), identity="site")
    # Its socket stays open and silent, as after a power cut.
    with old._lock:
        old._closed.set()
        connect(broker.keys, identity="site").publish("t", b"new")
        eventually(lambda: heard and heard[-1].payload == b"new")
        with pytest.raises(ConnectionError):
            eventually(old._session.exchange)


def test_a_refused_password_is_tried_ever_more_seldom(secured, connect, tmp_path, monkeypatch):
    monkeypatch.setattr("hal.mqtt.connection._LONGEST_PAUSE_S", 0.001)
    (tmp_path / "wrong").write_text("hunter3")
    connection, pauses = connect(secured.keys | {"password_file": "wrong"}, wait=False), []
    wait = connection._closed.wait
    connection._closed.wait = lambda seconds: pauses.append(seconds) or wait(0.001)
    eventually(lambda: 300 in pauses)
    assert max(pauses) == 300
