"""Unitree's DDS types and CRC, written plainly and apart from the driver's, as a second opinion."""

import ctypes
from dataclasses import fields, is_dataclass

from cyclonedds.idl import make_idl_struct
from cyclonedds.idl.types import array, float32, int16, int32, int64, sequence, uint8, uint16, uint32

_C_TYPES = {
    uint8: ctypes.c_uint8,
    uint16: ctypes.c_uint16,
    uint32: ctypes.c_uint32,
    int16: ctypes.c_int16,
    int32: ctypes.c_int32,
    float32: ctypes.c_float,
}


def _go(name, /, **members):
    """A DDS type, and its C struct. A pair stands for an array."""
    idl = {key: array[m] if isinstance(m, tuple) else m for key, m in members.items()}
    kind = make_idl_struct(name, f"unitree_go.msg.dds_.{name}_", idl)
    layout = [(k, _C_TYPES[m[0]] * m[1] if isinstance(m, tuple) else _C_TYPES[m]) for k, m in members.items()]
    _C_TYPES[kind] = type(name, (ctypes.Structure,), {"_fields_": layout})
    kind.members = members
    return kind


def _api(name, /, **members):
    return make_idl_struct(name, f"unitree_api.msg.dds_.{name}_", members)


def _all(kind, names):
    return dict.fromkeys(names.split(), kind)


_HEADER = {"head": (uint8, 2), **_all(uint8, "level_flag frame_reserve"), **_all((uint32, 2), "sn version")}
MotorCmd = _go("MotorCmd", mode=uint8, **_all(float32, "q dq tau kp kd"), reserve=(uint32, 3))
LowCmd = _go(
    "LowCmd",
    **_HEADER,
    bandwidth=uint16,
    motor_cmd=(MotorCmd, 20),
    bms_cmd=_go("BmsCmd", off=uint8, reserve=(uint8, 3)),
    wireless_remote=(uint8, 40),
    led=(uint8, 12),
    fan=(uint8, 2),
    gpio=uint8,
    **_all(uint32, "reserve crc"),
)
IMUState = _go(
    "IMUState",
    quaternion=(float32, 4),
    **_all((float32, 3), "gyroscope accelerometer rpy"),
    temperature=uint8,
)
MotorState = _go(
    "MotorState",
    mode=uint8,
    **_all(float32, "q dq ddq tau_est q_raw dq_raw ddq_raw"),
    temperature=uint8,
    lost=uint32,
    reserve=(uint32, 2),
)
BmsState = _go(
    "BmsState",
    **_all(uint8, "version_high version_low status soc"),
    current=int32,
    cycle=uint16,
    **_all((uint8, 2), "bq_ntc mcu_ntc"),
    cell_vol=(uint16, 15),
)
LowState = _go(
    "LowState",
    **_HEADER,
    bandwidth=uint16,
    imu_state=IMUState,
    motor_state=(MotorState, 20),
    bms_state=BmsState,
    **_all((int16, 4), "foot_force foot_force_est"),
    tick=uint32,
    wireless_remote=(uint8, 40),
    bit_flag=uint8,
    adc_reel=float32,
    **_all(uint8, "temperature_ntc1 temperature_ntc2"),
    **_all(float32, "power_v power_a"),
    fan_frequency=(uint16, 4),
    **_all(uint32, "reserve crc"),
)

Identity = _api("RequestIdentity", id=int64, api_id=int64)
RequestHeader = _api(
    "RequestHeader",
    identity=Identity,
    lease=_api("RequestLease", id=int64),
    policy=_api("RequestPolicy", priority=int32, noreply=bool),
)
Request = _api("Request", header=RequestHeader, parameter=str, binary=sequence[uint8])
Status = _api("ResponseStatus", code=int32)
ResponseHeader = _api("ResponseHeader", identity=Identity, status=Status)
Response = _api("Response", header=ResponseHeader, data=str, binary=sequence[uint8])


def filled(kind, number=lambda kind: 0):
    """A message with every number from `number`."""
    if isinstance(kind, tuple):
        return [filled(kind[0], number) for _ in range(kind[1])]
    return kind(*(filled(m, number) for m in kind.members.values())) if is_dataclass(kind) else number(kind)


def _nested(value):
    if is_dataclass(value):
        return tuple(_nested(getattr(value, field.name)) for field in fields(value))
    return tuple(map(_nested, value)) if isinstance(value, list | bytes) else value


def c_struct(message):
    return bytes(_C_TYPES[type(message)](*_nested(message)))


def checksum(message):
    """One bit at a time."""
    data, crc = c_struct(message)[:-4], 0xFFFFFFFF
    for at in range(0, len(data), 4):
        crc ^= int.from_bytes(data[at : at + 4], "little")
        for _ in range(32):
            crc = (crc << 1) ^ 0x104C11DB7 if crc >> 31 else crc << 1
    return crc
