"""The Unitree codec against the maker's vectors, and against the DDS library's own serialiser."""

import json
import random
from pathlib import Path

import numpy as np
import pytest
from cyclonedds.idl.types import float32
from support import unitree_types as types

from rollwalk.drivers.unitree.clock import Clock
from rollwalk.drivers.unitree.messages import LOW_CMD, LOW_STATE, Message, crc

VECTORS = Path(__file__).parents[3] / "shared" / "hardware" / "unitree_vectors.json"
CDR = b"\0\1\0\0"  # which the DDS library puts before each message
CRCS = {"A": 0x4B5A4880, "B": 0x06E577CD, "C": 0x0396BA59, "D": 0x0999FC4B}


def example(name):
    message, i = Message(LOW_STATE if name == "D" else LOW_CMD), np.arange(16)
    fields = message.fields
    if name in "BC":
        fields["head"], fields["level_flag"] = (0xFE, 0xEF), 0xFF
    if name == "B":
        motors = fields["motor_cmd"]
        motors["mode"], motors["q"], motors["dq"] = 1, 2.146e9, 16000
    if name == "C":
        motors = fields["motor_cmd"][:16]
        motors["mode"], motors["q"], motors["dq"], motors["tau"] = 1, i / 8 - 1, i / 2, 2 - i / 4
        motors["kp"], motors["kd"] = 40 * (i < 12), 1.5
    if name == "D":
        fields["head"], fields["tick"], fields["power_v"] = (0xFE, 0xEF), 1000, 28.5
        fields["bms_state"]["soc"] = 80
        fields["imu_state"]["quaternion"][0], fields["imu_state"]["accelerometer"][2] = 1, 9.75
        motors = fields["motor_state"][:16]
        motors["mode"], motors["q"], motors["temperature"] = 1, i / 8, 30 + i
    return message


def test_crc_of_single_words():
    assert crc(np.array([0])) == 0xC704DD7B
    assert crc(np.array([0x12345678])) == 0xDF8A8A2B


@pytest.mark.parametrize("name", CRCS)
def test_examples_carry_the_makers_crc(name):
    assert int.from_bytes(example(name).pack()[-4:], "little") == CRCS[name]


@pytest.mark.parametrize("name", CRCS)
def test_makers_vectors_byte_for_byte(name):
    if not VECTORS.exists():
        pytest.skip("the maker's vectors are not beside the repository")
    vector = json.loads(VECTORS.read_text())[name]
    message, wire = example(name), bytes.fromhex(vector["cdr_hex"])
    assert CDR + message.pack() == wire
    assert message.struct.tobytes()[:-4] == bytes.fromhex(vector["crc_input_hex"])
    decoded = Message(message.fields.dtype)
    assert decoded.unpack(wire[4:]) is None
    assert decoded.struct.tobytes() == message.struct.tobytes()


@pytest.mark.parametrize(("kind", "dtype"), [(types.LowCmd, LOW_CMD), (types.LowState, LOW_STATE)])
def test_every_field_lies_where_the_library_puts_it(kind, dtype):
    rng = random.Random(1)
    sample = types.filled(kind, lambda k: rng.uniform(-9, 9) if k is float32 else rng.randrange(1, 256))
    sample.head = [0xFE, 0xEF]
    sample.crc = types.checksum(sample)
    message = Message(dtype)
    assert message.unpack(sample.serialize()[4:]) is None
    assert message.struct.tobytes() == types.c_struct(sample)
    assert CDR + message.pack() == sample.serialize()


def test_any_damaged_byte_is_rejected_but_padding():
    wire, message = example("D").pack(), Message(LOW_STATE)
    damaged = (wire[:at] + bytes([wire[at] ^ 0x10]) + wire[at + 1 :] for at in range(len(wire)))
    accepted = [data for data in damaged if message.unpack(data) is None]
    original = types.LowState.deserialize(CDR + wire)
    assert 0 < len(accepted) < 130
    assert all(types.LowState.deserialize(CDR + data) == original for data in accepted)


@pytest.mark.parametrize(
    ("ticks", "steps"),
    [
        ([500, 502, 506], [0.002, 0.004]),  # the robot's pace, not the host's
        ([0, 0, 0], [0.01, 0.01]),  # a simulator without a counter
        ([2**32 - 1, 1], [0.002]),
        ([90_000, 4, 6], [0.01, 0.002]),  # a reboot
        ([500, 500, 502], [0.002]),  # a repeat is not new
    ],
)
def test_clock(ticks, steps):
    clock = Clock()
    times = [clock.time for i, tick in enumerate(ticks) if clock.advance(tick, 100 + 0.01 * i)]
    assert np.diff(times) == pytest.approx(steps)
