"""DDS topics whose samples are plain bytes, and whose types are known to peers by name alone.

cyclonedds' own topics always advertise a type description, and no description suits every peer: `uint8`
fields crash Cyclone 0.10.2, which the maker ships, and `byte` fields do not match a newer peer's `uint8`.
So these are made through the C library that cyclonedds loads, which is why its version is pinned.
"""

import ctypes
from typing import Any

from cyclonedds.core import Entity
from cyclonedds.domain import DomainParticipant
from cyclonedds.internal import DDS, dds_c_t
from cyclonedds.topic import Topic

# Instructions for Cyclone's serialiser. The first two are followed by an offset and a size.
_BYTE_ARRAY, _BOUNDED_STRING, _END = 0x01080100, 0x01060000, 0


class _Descriptor(ctypes.Structure):
    """`dds_topic_descriptor_t`."""

    _fields_ = (
        *((name, ctypes.c_uint32) for name in ("size", "align", "flags", "key_count")),
        ("type_name", ctypes.c_char_p),
        ("keys", ctypes.c_void_p),
        ("instruction_count", ctypes.c_uint32),
        ("instructions", ctypes.POINTER(ctypes.c_uint32)),
        ("meta", ctypes.c_char_p),
        ("type_description", ctypes.c_void_p * 5),
    )


def _function(name: str, *arguments: Any) -> Any:
    return ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_int32, *arguments)((name, DDS._dll_handle))


_POINTER = ctypes.c_void_p
_create_topic = _function("dds_create_topic", _POINTER, ctypes.c_char_p, _POINTER, _POINTER)
_write = _function("dds_write", ctypes.c_char_p)
_take = _function("dds_take", _POINTER, _POINTER, ctypes.c_size_t, ctypes.c_uint32)


class ByteTopic(Topic):
    """A sample is the first `size` bytes on the wire, then a C string in `text` bytes, if any."""

    data_type = bytes

    def __init__(self, participant: DomainParticipant, name: str, kind: str, size: int, text: int) -> None:
        program = [_BYTE_ARRAY, 0, size, *([_BOUNDED_STRING, size, text] if text else []), _END]
        instructions = (ctypes.c_uint32 * len(program))(*program)
        descriptor = _Descriptor(size + text, 1, 0, 0, kind.encode(), None, 2 + bool(text), instructions, b"")
        Entity.__init__(self, _create_topic(participant._ref, ctypes.byref(descriptor), name.encode(), 0, 0))
        self._sample, self._info = ctypes.create_string_buffer(size + text), dds_c_t.sample_info()
        self._samples = (_POINTER * 1)(ctypes.addressof(self._sample))

    def write(self, writer: Entity, sample: bytes) -> bool:
        """Whether the library accepted the sample."""
        return len(sample) == len(self._sample) and _write(writer._ref, sample) == 0

    def take(self, reader: Entity) -> bytes | None:
        """The oldest sample that the reader holds, if any. A writer's farewell carries no data."""
        taken = _take(reader._ref, self._samples, ctypes.byref(self._info), 1, 1)
        return self._sample.raw if taken > 0 and self._info.valid_data else None
