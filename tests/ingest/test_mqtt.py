"""The client against real brokers: Mosquitto, and the built-in one."""

import itertools
import socket
import threading

import pytest

from ingest import BrokerError, BuiltInBroker, Publisher, Subscriber
from ingest.mqtt.address import Address
from ingest.mqtt.topics import Filters, covers, without_covered
from tests.support import Mosquitto, free_port, wait_for
from tests.support import Publisher as Gateway


@pytest.fixture(params=["mosquitto", "built-in"])
def broker(request, tmp_path):
    server = (
        Mosquitto(tmp_path / "b")
        if request.param == "mosquitto"
        else BuiltInBroker(tmp_path / "b", "127.0.0.1", free_port())
    )
    server.start()
    yield server
    server.stop()


@pytest.fixture
def subscribe(broker, tmp_path):
    started = []

    def start(sink, topics=("shm/#",)):
        started.append(Subscriber(broker.url, "shmtest", topics, sink, topics_file=tmp_path / "topics.json"))
        started[-1].start()
        wait_for(lambda: started[-1].ready, "the subscriptions")
        return started[-1]

    yield start
    for subscriber in started:
        subscriber.stop()


def send(broker, topic, *numbers):
    with Publisher(broker.url) as publisher:
        for number in numbers:
            publisher.publish(topic, str(number).encode())


def numbers(messages):
    return sorted({int(message.payload) for message in messages})


def test_what_is_sent_during_a_restart_arrives_after_it(broker, subscribe):
    got = []
    subscribe(got.extend).stop()
    send(broker, "shm/b/a", *range(1500))
    subscribe(got.extend)
    wait_for(lambda: numbers(got) == list(range(1500)), "every message")


def test_a_kept_session_gains_new_topics_and_loses_old_ones(broker, subscribe):
    got = []
    subscribe(got.extend, ["old/#"]).stop()
    subscriber = subscribe(got.extend, ["new/#"])
    send(broker, "old/x", 1)
    send(broker, "new/x", 2)
    wait_for(lambda: got)
    subscriber.set_topics(["newer/+", "newer/x"])
    wait_for(lambda: subscriber.ready)
    send(broker, "new/x", 3)
    send(broker, "newer/x", 4)
    wait_for(lambda: 4 in numbers(got))
    assert [int(message.payload) for message in got] == [2, 4]


def test_a_write_that_fails_shows_as_a_problem_and_is_tried_again(broker, subscribe):
    got, mended = [], threading.Event()

    def sink(messages):
        if not mended.is_set():
            raise OSError("the disk is full")
        got.extend(messages)

    subscriber = subscribe(sink)
    send(broker, "shm/b/a", 1)
    assert "the disk is full" in wait_for(lambda: subscriber.problem)
    mended.set()
    wait_for(lambda: got and subscriber.problem is None)


def test_what_was_never_stored_is_never_acknowledged(broker, subscribe):
    got = []
    failing = subscribe(lambda messages: 1 / 0)
    send(broker, "shm/b/a", 1, 2, 3)
    wait_for(lambda: failing.problem)
    failing.stop()
    subscribe(got.extend)
    wait_for(lambda: numbers(got) == [1, 2, 3], "the messages to come again")


def test_the_client_returns_after_a_restart_of_the_broker(broker, subscribe):
    got = []
    subscriber = subscribe(got.extend)
    broker.stop()
    assert "no connection" in wait_for(lambda: subscriber.problem)
    assert not subscriber.ready
    broker.start()
    wait_for(lambda: subscriber.ready)
    send(broker, "shm/b/a", 1)
    wait_for(lambda: got)


def test_a_retained_message_is_marked_so(broker, subscribe):
    got = []
    with Gateway(Address.parse(broker.url).port) as gateway:
        gateway.publish("shm/b/a", "1", retain=True)
        subscribe(got.extend)
        wait_for(lambda: got)
        gateway.publish("shm/b/a", "2", retain=True)
    wait_for(lambda: got[1:])
    assert [(message.payload, message.retained) for message in got] == [(b"1", True), (b"2", False)]


def test_a_broker_out_of_reach_and_a_port_in_use_get_one_clear_line(tmp_path):
    port = free_port()
    with pytest.raises(BrokerError, match=r"^Cannot reach the broker at mqtt://127\.0\.0\.1:\d+: [^\n]*$"):
        Publisher(f"mqtt://user:secret@127.0.0.1:{port}").__enter__()
    with socket.create_server(("127.0.0.1", port)), pytest.raises(BrokerError, match=f"^[^\n]*{port}[^\n]*$"):
        BuiltInBroker(tmp_path, "127.0.0.1", port).start()


def test_a_refused_sign_in_is_named(tmp_path):
    with Mosquitto(tmp_path, "allow_anonymous false") as broker, pytest.raises(BrokerError, match="not authorized"):
        Publisher(broker.url).__enter__()


@pytest.mark.parametrize(
    ("wide", "narrow", "expected"),
    [("a/#", "a", True), ("a/+", "a", False), ("a/+", "a/", True), ("+/+", "/a", True), ("+", "/a", False),
     ("#", "$SYS/a", False), ("a/+", "a/#", False), ("a/b", "a/+", False), ("a/#", "a/+/c", True)],
)  # fmt: skip
def test_topic_filters_match_as_mqtt_3_1_1_section_4_7_says(wide, narrow, expected):
    assert covers(wide, narrow) is expected


def test_a_tree_of_filters_finds_what_trying_each_finds():
    heads = [levels for count in range(4) for levels in itertools.product(["a", "", "$b", "+"], repeat=count)]
    every = ["/".join(levels) for head in heads for levels in (head, (*head, "#")) if levels]
    filters = Filters(every)
    for narrow in every:
        assert filters.covering(narrow) == sorted(wide for wide in every if covers(wide, narrow))
    assert without_covered(["a/b", "a/+", "c/#", "c", "/" * 5000]) == ["/" * 5000, "a/+", "c/#"]
