"""The DDS connection to the robot."""

import socket
import time
from collections.abc import Callable
from typing import Any

from cyclonedds.core import DDSException, Policy, Qos
from cyclonedds.domain import Domain, DomainParticipant
from cyclonedds.pub import DataWriter
from cyclonedds.sub import DataReader

from ...core.errors import InputError
from .topics import ByteTopic

_PLAIN_CDR = Policy.DataRepresentation(use_cdrv0_representation=True)

_NETWORK = """<CycloneDDS><Domain Id="any">
  <General><Interfaces><NetworkInterface name="{}"/></Interfaces></General>
</Domain></CycloneDDS>"""

_LOOPBACK = """<CycloneDDS><Domain Id="any">
  <General>
    <Interfaces><NetworkInterface name="lo" multicast="false"/></Interfaces>
    <AllowMulticast>false</AllowMulticast>
  </General>
  <Discovery>
    <ParticipantIndex>auto</ParticipantIndex>
    <Peers><Peer Address="127.0.0.1"/></Peers>
  </Discovery>
</Domain></CycloneDDS>"""


class Link:
    """A participant in one DDS domain, on one network interface."""

    def __init__(self, interface: str, domain: int) -> None:
        present = [name for _, name in socket.if_nameindex()]
        if interface not in present:
            raise InputError(f"driver.interface: no {interface!r} here; choose from {', '.join(present)}")
        try:
            self._domain = Domain(domain, _LOOPBACK if interface == "lo" else _NETWORK.format(interface))
            self._participant = DomainParticipant(domain)
        except DDSException as error:
            raise InputError(
                f"driver.interface: cannot join DDS domain {domain} on {interface};"
                f" is it up, with an address? ({error})"
            ) from None

    def reader(self, topic: str, kind: str, size: int, text: int = 0, depth: int = 1) -> "Reader":
        return Reader(ByteTopic(self._participant, topic, kind, size, text), depth)

    def writer(self, topic: str, kind: str, size: int) -> "Writer":
        return Writer(ByteTopic(self._participant, topic, kind, size, 0))

    def close(self) -> None:
        """Leave the domain now. The library offers this only as a finaliser."""
        self._participant.__del__()
        self._domain.__del__()


class Reader:
    """Best effort, so that it matches any writer. It keeps the latest `depth` samples."""

    def __init__(self, topic: ByteTopic, depth: int) -> None:
        qos = Qos(Policy.Reliability.BestEffort, Policy.History.KeepLast(depth), _PLAIN_CDR)
        self._topic, self._reader = topic, DataReader(topic.participant, topic, qos)

    def await_peer(self, seconds: float) -> bool:
        return _matched(self._reader.get_subscription_matched_status, seconds)

    def take(self) -> bytes | None:
        return self._topic.take(self._reader)


class Writer:
    """Reliable, so that it matches any reader, but it never waits for one."""

    def __init__(self, topic: ByteTopic) -> None:
        qos = Qos(Policy.Reliability.Reliable(max_blocking_time=0), Policy.History.KeepLast(1), _PLAIN_CDR)
        self._topic, self._writer = topic, DataWriter(topic.participant, topic, qos)

    def await_peer(self, seconds: float) -> bool:
        return _matched(self._writer.get_publication_matched_status, seconds)

    def send(self, sample: bytes) -> bool:
        return self._topic.write(self._writer, sample)


def _matched(status: Callable[[], Any], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not status().current_count:
        if time.monotonic() > deadline:
            return False
        time.sleep(0.005)
    return True
