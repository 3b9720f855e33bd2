"""Logs as NumPy arrays."""

import json
import math
import struct
import warnings
import zlib
from collections.abc import Collection, Iterator
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import zstandard
from mcap import records as mcap
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode

from ..core.errors import InputError
from ..core.log_format import (
    ENCODING,
    EVENTS,
    FAULTS,
    MAGIC,
    METADATA,
    VERSION,
    checksum,
    framed,
    from_layout,
    join,
)
from ..core.records import Array
from ..core.settings.text import printable

MAX_RECORD_BYTES = 64 << 20  # of one MCAP record or chunk; the recorder's are about 4 MB
_PREFIX = struct.Struct("<BQ")
_MESSAGE = struct.Struct("<BQHIQQ")
_DAMAGE = (McapError, zstandard.ZstdError, struct.error, ValueError, LookupError, TypeError, OverflowError)


class LogWarning(UserWarning):
    """Part of a log cannot be read. The rest is given."""


class Block(NamedTuple):
    """About a second of a log. A ring with no records in it has an empty array."""

    records: dict[str, Array]
    events: list[dict[str, Any]]

    def between(self, start: float, end: float) -> "Block":
        """The part from one control time to another."""
        return Block(
            {n: r.compress(~((r["time"] < start) | (r["time"] > end))) for n, r in self.records.items()},
            [event for event in self.events if not (event["time"] < start or event["time"] > end)],
        )


class Log:
    """`Log(path)["state"]["com"]` is an (n, 3) array. Records have the fields that they were written with."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self.warnings: list[str] = []  # about the part of the file read so far
        self.rings: dict[str, np.dtype] = {}
        self.faults: list[dict[str, Any]] = []  # `time` and `reason` of those known when the file was begun
        self._topics: dict[int, str] = {}
        try:
            about = self._read_head()
            self.version = int(about["version"])
            if self.version > VERSION:
                raise InputError(
                    f"{path}: log version {self.version} is newer than {VERSION}; update rollwalk"
                )
            self.about = {name: about[name] for name in ("kind", "scheduler", "software", "written")}
            self.robot: dict[str, Any] = json.loads(about["robot"])
            self.parameters: dict[str, Any] = json.loads(about["parameters"])  # as at start-up
            self.defaults: dict[str, Any] | None = json.loads(about.get("defaults", "null"))  # its writer's
            self.code = about.get("code")  # a fingerprint of the stages' source; 0.1.0 kept none
            # Each ring's count of the oldest records, for which the disk had no room:
            self.left_out: dict[str, int] = json.loads(about.get("left_out", "{}"))
            self.driver: dict[str, Any] = json.loads(about["driver"])
            self.gaits: dict[str, Any] = json.loads(about["gaits"])  # in the order of `gait_index`
            self.stages: dict[str, Any] = json.loads(about["stages"])  # what each reads and writes
            self.joint_names: list[str] = self.robot["joint_names"]
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        except _DAMAGE:
            raise InputError(f"{path}: the log's header is damaged{self._last_words()}") from None

    def __getitem__(self, ring: str) -> Array:
        return self.read([ring]).records[ring]

    @property
    def events(self) -> list[dict[str, Any]]:
        """Requests, mode changes, faults, parameter versions and process health, in order."""
        return self.read([]).events

    def read(self, rings: Collection[str], start: float = -math.inf, end: float = math.inf) -> Block:
        """The records of some rings, and the events, between two control times."""
        content = {name: bytearray() for name in rings}
        events = []
        for block in self.blocks(rings, start, end):
            events += block.events
            for name, records in block.records.items():
                content[name] += records.tobytes()
        return Block({name: np.frombuffer(data, self.rings[name]) for name, data in content.items()}, events)

    def blocks(
        self, rings: Collection[str] | None = None, start: float = -math.inf, end: float = math.inf
    ) -> Iterator[Block]:
        """The same a piece at a time, for files too large to hold. By default, every ring."""
        rings = self.rings if rings is None else rings
        for name in set(rings) - set(self.rings):
            raise InputError(f"{self.path}: no ring {name!r}; it has {', '.join(self.rings)}")
        with self.path.open("rb") as file:
            file.seek(len(MAGIC))
            for opcode, content in _records(file):
                if opcode == Opcode.DATA_END:
                    file.seek(-len(MAGIC), 2)
                    if file.read() == MAGIC:
                        return
                    break
                if opcode == Opcode.CHUNK:
                    try:
                        block = self._unpack(mcap.Chunk.read(ReadDataStream(BytesIO(content))), rings)
                    except _DAMAGE:
                        self._warn(
                            f"the chunk at byte {file.tell() - len(content)} is damaged, and is left out"
                        )
                    else:
                        yield block.between(start, end)
        self._warn("the file is cut off or still being written; it is read up to the cut")

    def _read_head(self) -> dict[str, str]:
        if self.path.exists() and not self.path.is_file():
            raise InputError(f"{self.path}: not a regular file")
        about, schemas, definitions, whole = None, {}, b"", False
        with self.path.open("rb") as file:
            if file.read(len(MAGIC)) != MAGIC:
                raise InputError(f"{self.path}: not a rollwalk log (not an MCAP file)")
            for opcode, content in _records(file):
                stream = ReadDataStream(BytesIO(content))
                if opcode in (Opcode.SCHEMA, Opcode.CHANNEL):
                    definitions += _PREFIX.pack(opcode, len(content)) + content
                metadata = mcap.Metadata.read(stream) if opcode == Opcode.METADATA else None
                if metadata and metadata.name == FAULTS:
                    if metadata.metadata.pop("checksum", None) == checksum(metadata.metadata, b""):
                        self.faults = json.loads(metadata.metadata["faults"])
                elif metadata and metadata.name == METADATA:
                    about = metadata.metadata
                    if int(about["version"]) > VERSION:
                        return about
                elif opcode == Opcode.SCHEMA:
                    schema = mcap.Schema.read(stream)
                    schemas[schema.id] = schema
                elif opcode == Opcode.CHANNEL:
                    channel = mcap.Channel.read(stream)
                    self._topics[channel.id] = channel.topic
                    if channel.message_encoding == ENCODING:
                        self.rings[channel.topic] = from_layout(json.loads(schemas[channel.schema_id].data))
                elif whole := opcode in (Opcode.CHUNK, Opcode.MESSAGE, Opcode.DATA_END):
                    break
        if about and about.pop("checksum") == checksum(about, definitions):
            return about
        if not whole:
            raise InputError(f"{self.path}: the file is cut off before its first records{self._last_words()}")
        if about is None:
            raise InputError(f"{self.path}: an MCAP file, but not a rollwalk log")
        raise ValueError("wrong checksum")

    def _last_words(self) -> str:
        return "".join(
            f"; it tells of a fault at {f['time']:.3f} s: {printable(f['reason'])}" for f in self.faults
        )

    def _unpack(self, chunk: mcap.Chunk, rings: Collection[str]) -> Block:
        limit = min(chunk.uncompressed_size, MAX_RECORD_BYTES)
        data = zstandard.ZstdDecompressor().stream_reader(chunk.data).read(limit)
        if zlib.crc32(data) != chunk.uncompressed_crc:
            raise ValueError("wrong checksum")
        parts: dict[str, list[Array]] = {name: [] for name in rings}
        events, offset = [], 0
        while offset < len(data):
            _, length, channel, *_ = _MESSAGE.unpack_from(data, offset)
            topic, size = self._topics[channel], _PREFIX.size + length
            if topic == EVENTS:
                events.append(json.loads(data[offset + _MESSAGE.size : offset + size]))
                events[-1]["time"] = float(events[-1]["time"])
                offset += size
                continue
            # A ring's messages are all of one size, and follow each other.
            run = np.frombuffer(data, framed(self.rings[topic]), (len(data) - offset) // size, offset)
            run = run[: np.argmin(np.append(run["channel"] == channel, False))]
            if not len(run) or run.itemsize != size:
                raise ValueError("a message does not fit its schema")
            if topic in parts:
                parts[topic].append(np.ascontiguousarray(run["data"]).view(self.rings[topic]))
            offset += run.nbytes
        return Block({name: join(arrays, self.rings[name]) for name, arrays in parts.items()}, events)

    def _warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)
            warnings.warn(f"{self.path}: {text}", LogWarning, stacklevel=3)


def _records(file: BinaryIO) -> Iterator[tuple[int, bytes]]:
    """Whole MCAP records, up to the first that is cut or is no record."""
    while len(prefix := file.read(_PREFIX.size)) == _PREFIX.size:
        opcode, length = _PREFIX.unpack(prefix)
        if opcode == 0 or length > MAX_RECORD_BYTES or len(content := file.read(length)) < length:
            return
        yield opcode, content
