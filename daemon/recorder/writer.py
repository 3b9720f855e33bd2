"""MCAP files made of blocks that are compressed once, however many files they go into.

The library's own writer would compress the whole history again for each dump, one message at a time.
"""

import json
import zlib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
import zstandard
from mcap import records as mcap
from mcap.data_stream import RecordBuilder
from mcap.opcode import Opcode

from ...core import log_format
from ...core.log_format import ENCODING, EVENTS, MAGIC, framed, nanoseconds
from ...core.records import Array

_EVENTS_CHANNEL = 1  # the rings follow, in order
_FRAMING = 1000  # bytes, generously, round a chunk or a header, with its entry in the summary
_EVENT_SCHEMA = {"type": "object", "properties": {"time": {"type": "number"}, "kind": {"type": "string"}}}


def _serialise(records: Iterable[mcap.McapRecord]) -> bytes:
    builder = RecordBuilder()
    for record in records:
        record.write(builder)
    return builder.end()


@dataclass(frozen=True)
class Packed:
    """One MCAP chunk, and the index of its messages for each channel."""

    chunk: mcap.Chunk
    indexes: dict[int, bytes]
    counts: dict[int, int]

    @property
    def size(self) -> int:
        """The most bytes that it adds to a file."""
        return len(self.chunk.data) + sum(map(len, self.indexes.values())) + _FRAMING


def pack(rings: Iterable[str], batches: Mapping[str, Array], events: list[tuple[float, bytes]]) -> Packed:
    """Compress some records and events."""
    content = RecordBuilder()
    entries: dict[int, list[tuple[int, int]]] = {}
    for time, text in events:
        at = int(nanoseconds(time))
        entries.setdefault(_EVENTS_CHANNEL, []).append((at, content.count))
        mcap.Message(_EVENTS_CHANNEL, at, text, at, 0).write(content)
    for channel, name in enumerate(rings, _EVENTS_CHANNEL + 1):
        if (batch := batches.get(name)) is None:
            continue
        messages = np.empty(len(batch), framed(batch.dtype))
        messages["opcode"], messages["length"] = Opcode.MESSAGE, messages.itemsize - 9
        messages["channel"], messages["sequence"] = channel, batch["seq"]
        messages["log_time"] = messages["publish_time"] = nanoseconds(batch["time"])
        messages["data"] = batch.view(messages.dtype["data"])
        offsets = range(content.count, content.count + messages.nbytes, messages.itemsize)
        entries[channel] = list(zip(messages["log_time"].tolist(), offsets, strict=True))
        content.write(messages.view(np.uint8).data)
    data = content.end()
    compressed = bytes(memoryview(zstandard.compress(data, 1)))  # the original keeps room for the worst case
    times = [at for index in entries.values() for at, _ in index] or [0]
    return Packed(
        mcap.Chunk("zstd", compressed, max(times), min(times), zlib.crc32(data), len(data)),
        {channel: _serialise([mcap.MessageIndex(channel, index)]) for channel, index in entries.items()},
        {channel: len(index) for channel, index in entries.items()},
    )


class Writer:
    """Everything needed to read a chunk precedes it, so a file is good up to wherever it is cut."""

    def __init__(self, file: BinaryIO, rings: Mapping[str, np.dtype]) -> None:
        self._file = file
        self._schemas = [
            mcap.Schema(_EVENTS_CHANNEL, json.dumps(_EVENT_SCHEMA).encode(), "jsonschema", EVENTS)
        ]
        self._channels = [mcap.Channel(_EVENTS_CHANNEL, EVENTS, "json", {}, _EVENTS_CHANNEL)]
        for channel, (name, dtype) in enumerate(rings.items(), _EVENTS_CHANNEL + 1):
            described = json.dumps(log_format.layout(dtype)).encode()
            self._schemas.append(mcap.Schema(channel, described, ENCODING, name))
            self._channels.append(mcap.Channel(channel, name, ENCODING, {}, channel))
        self._chunks: list[mcap.ChunkIndex] = []
        self._metadata: list[mcap.MetadataIndex] = []
        self._counts: Counter[int] = Counter()

    def overhead(self, about: dict[str, str], faults: Sequence[Mapping[str, Any]]) -> int:
        """The most bytes that `start` and `finish` write. Each of them writes the definitions."""
        definitions = _serialise([*self._schemas, *self._channels])
        return len(json.dumps([about, list(faults)])) + 2 * (len(definitions) + 2 * _FRAMING)

    def start(self, about: dict[str, str], faults: Sequence[Mapping[str, Any]] = ()) -> None:
        """Write why the log was made, so that even a few hundred bytes of it tell; then what it is of."""
        definitions = _serialise([*self._schemas, *self._channels])
        about = about | {"checksum": log_format.checksum(about, definitions)}
        self._file.write(MAGIC)
        self._put(mcap.Header("", "rollwalk"))
        if faults:
            told = {"faults": json.dumps(list(faults))}
            self._put_metadata(log_format.FAULTS, told | {"checksum": log_format.checksum(told, b"")})
            self._file.flush()
        self._put_metadata(log_format.METADATA, about)
        self._file.write(definitions)

    def add(self, packed: Packed) -> None:
        """Append a chunk."""
        chunk = packed.chunk
        start, length = self._put(chunk)
        offsets = {}
        for channel, index in packed.indexes.items():
            offsets[channel] = self._file.tell()
            self._file.write(index)
        self._counts.update(packed.counts)
        self._chunks.append(
            mcap.ChunkIndex(
                chunk_length=length,
                chunk_start_offset=start,
                compression=chunk.compression,
                compressed_size=len(chunk.data),
                message_end_time=chunk.message_end_time,
                message_index_length=self._file.tell() - start - length,
                message_index_offsets=offsets,
                message_start_time=chunk.message_start_time,
                uncompressed_size=chunk.uncompressed_size,
            )
        )

    def finish(self) -> None:
        """Append the summary and the footer."""
        self._put(mcap.DataEnd(0))
        statistics = mcap.Statistics(
            attachment_count=0,
            channel_count=len(self._channels),
            channel_message_counts=self._counts,
            chunk_count=len(self._chunks),
            message_count=self._counts.total(),
            message_end_time=max((chunk.message_end_time for chunk in self._chunks), default=0),
            message_start_time=min((chunk.message_start_time for chunk in self._chunks), default=0),
            metadata_count=len(self._metadata),
            schema_count=len(self._schemas),
        )
        summary, _ = self._put(*self._schemas, *self._channels, statistics, *self._chunks, *self._metadata)
        self._put(mcap.Footer(summary, 0, 0))
        self._file.write(MAGIC)

    def _put_metadata(self, name: str, content: dict[str, str]) -> None:
        self._metadata.append(mcap.MetadataIndex(*self._put(mcap.Metadata(name, content)), name))

    def _put(self, *records: mcap.McapRecord) -> tuple[int, int]:
        return self._file.tell(), self._file.write(_serialise(records))
