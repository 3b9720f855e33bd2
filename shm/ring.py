"""A ring of fixed-size records: one writer, any number of readers, and nobody ever waits.

The segment holds the newest sequence number, then the slots. A slot is a record followed by its CRC-32.
Python's stores have no ordering guarantee on aarch64, so a reader trusts nothing but its own copy of a
slot, and only if that copy has the right checksum and sequence number.
"""

import mmap
import os
from contextlib import suppress
from struct import Struct
from typing import Any
from zlib import crc32

import numpy as np
import posix_ipc
from numpy.typing import NDArray

HEADER_BYTES = 64  # a cache line
CRC_BYTES = 4
ATTEMPTS = 4  # of one read
_RESIDUE = 0x2144DF1C  # the CRC-32 of any bytes followed by their own little-endian CRC-32
_SEQ = Struct("q")


def bytes_of(record: Any) -> memoryview:
    """A writable view of a record that is the only element of its array."""
    return np.ndarray(record.base.nbytes, np.uint8, record.base).data


class Ring:
    """Opens the segment `name`. Records must begin with an int64 field `seq`, which counts from 1."""

    def __init__(self, name: str, dtype: np.dtype) -> None:
        self.name, self.dtype = name, dtype
        segment = posix_ipc.SharedMemory(name)
        try:
            self._memory = mmap.mmap(segment.fd, segment.size)
        finally:
            segment.close_fd()
        self._head = memoryview(self._memory)[:8].cast("q")
        self._stride = dtype.itemsize + CRC_BYTES
        self.slots = (len(self._memory) - HEADER_BYTES) // self._stride

    @classmethod
    def create(cls, name: str, dtype: np.dtype, slots: int) -> "Ring":
        """A new, empty ring that only this user can open. It replaces any leftover of the same name."""
        with suppress(posix_ipc.ExistentialError):
            posix_ipc.unlink_shared_memory(name)
        size = HEADER_BYTES + slots * (dtype.itemsize + CRC_BYTES)
        segment = posix_ipc.SharedMemory(name, posix_ipc.O_CREX, mode=0o600)
        try:
            os.posix_fallocate(segment.fd, 0, size)  # a full /dev/shm fails here, not with SIGBUS later
        except OSError:
            segment.unlink()
            raise
        finally:
            segment.close_fd()
        return cls(name, dtype)

    def unlink(self) -> None:
        """Remove the name. Processes that have the ring open keep it."""
        with suppress(posix_ipc.ExistentialError):
            posix_ipc.unlink_shared_memory(self.name)

    @property
    def head(self) -> int:
        """The newest record's `seq`; 0 while the ring is empty."""
        return self._head[0]

    def publish(self, record: Any) -> None:
        """Append a record, setting its `seq`. A restarted writer carries on from its predecessor."""
        self.publish_bytes(bytes_of(record))

    def publish_bytes(self, view: memoryview) -> None:
        """The same, given `bytes_of` the record. With cold caches, going through NumPy costs several times more."""
        seq = self._head[0] + 1
        _SEQ.pack_into(view, 0, seq)
        data = view.tobytes()
        start = HEADER_BYTES + seq % self.slots * self._stride
        self._memory[start : start + self._stride] = data + crc32(data).to_bytes(CRC_BYTES, "little")
        self._head[0] = seq

    def fetch(self, seq: int) -> bytes | None:
        """The bytes of record `seq`, or None if its slot is torn or holds another record."""
        start = HEADER_BYTES + seq % self.slots * self._stride
        slot = self._memory[start : start + self._stride]
        if crc32(slot) == _RESIDUE and _SEQ.unpack_from(slot)[0] == seq:
            return slot[:-CRC_BYTES]
        return None


class Latest:
    """A reader that wants only the newest record. `record` is its private copy, blank at first."""

    def __init__(self, ring: Ring) -> None:
        array = np.zeros(1, ring.dtype)
        self.record: Any = array[0]
        self.seq = 0
        self._ring, self._head = ring, ring._head
        self._bytes = array.view(np.uint8).data

    def refresh(self) -> bool:
        """Bring `record` up to date, in place. False if there is nothing newer that is whole."""
        if self._head[0] <= self.seq:
            return False
        for attempt in range(ATTEMPTS):
            # The head may become visible before its slot does; the record before it is then the newest.
            seq = self._head[0] - attempt % 2
            if seq <= self.seq:
                break
            if data := self._ring.fetch(seq):
                self._bytes[:] = data
                self.seq = seq
                return True
        return False


class Follower:
    """A reader that wants every record after `seq`, and counts in `lost` those overwritten too soon."""

    def __init__(self, ring: Ring, seq: int = 0) -> None:
        self.seq = seq
        self.lost = 0
        self._ring = ring

    def drain(self) -> NDArray[Any]:
        """The records published since the last call, oldest first, as a read-only array."""
        ring, head = self._ring, self._ring.head
        overwritten = max(0, head - ring.slots - self.seq)
        self.lost += overwritten
        self.seq += overwritten
        chunks = []
        for seq in range(self.seq + 1, head + 1):
            if data := ring.fetch(seq):
                chunks.append(data)
            elif seq == head:
                break  # not visible yet
            else:
                self.lost += 1
            self.seq = seq
        return np.frombuffer(b"".join(chunks), ring.dtype)
