"""MQTT messages and logger files as batches of readings, with names and units as found."""

from ingest.batches import Batch, Message, Rejection
from ingest.mqtt.address import BrokerError
from ingest.mqtt.built_in_broker import BuiltInBroker
from ingest.mqtt.publisher import Publisher
from ingest.mqtt.subscriber import Subscriber
from ingest.payloads import decode_message

__all__ = ["Batch", "BrokerError", "BuiltInBroker", "Message", "Publisher", "Rejection", "Subscriber", "decode_message"]
