"""Three-vectors and rotations for kernels. A `Vec` lives in registers, where an array would be allocated."""

import operator
from collections.abc import Callable
from math import cos, sin, sqrt
from typing import Any, NamedTuple

from numba.extending import overload

from ..records import Array
from .jit import kernel
from .whole_program import OPTIONS


class Vec(NamedTuple):
    x: float
    y: float
    z: float

    def __add__(self, other: "Vec") -> "Vec":  # type: ignore[override]
        return Vec(self.x + other.x, self.y + other.y, self.z + other.z)

    def __sub__(self, other: "Vec") -> "Vec":
        return Vec(self.x - other.x, self.y - other.y, self.z - other.z)

    def __rmul__(self, scale: float) -> "Vec":  # type: ignore[override]
        return Vec(scale * self.x, scale * self.y, scale * self.z)


def _compile_operator(symbol: Callable[..., Any], body: Callable[..., Any]) -> None:
    register = overload(symbol, strict=False, jit_options=OPTIONS)
    register(lambda a, b: body if getattr(b, "instance_class", None) is Vec else None)


_compile_operator(operator.add, Vec.__add__)
_compile_operator(operator.sub, Vec.__sub__)
_compile_operator(operator.mul, lambda k, v: Vec(k * v.x, k * v.y, k * v.z))
Vec.__array_ufunc__ = None  # type: ignore[attr-defined]  # so that a NumPy scalar times a Vec is a Vec

ZERO = Vec(0.0, 0.0, 0.0)
FORWARD, LEFT, UP = AXES = Vec(1.0, 0.0, 0.0), Vec(0.0, 1.0, 0.0), Vec(0.0, 0.0, 1.0)


@kernel
def vec(array: Array) -> Vec:
    return Vec(array[0], array[1], array[2])


@kernel
def put(array: Array, v: Vec) -> None:
    array[0], array[1], array[2] = v


@kernel
def dot(a: Vec, b: Vec) -> float:
    return a.x * b.x + a.y * b.y + a.z * b.z


@kernel
def cross(a: Vec, b: Vec) -> Vec:
    return Vec(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


@kernel
def norm(a: Vec) -> float:
    return sqrt(dot(a, a))


@kernel
def unit(a: Vec) -> Vec:
    return 1.0 / max(norm(a), 1e-12) * a


@kernel
def level(a: Vec) -> Vec:
    """The horizontal part."""
    return Vec(a.x, a.y, 0.0)


@kernel
def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@kernel
def limit(a: Vec, length: float) -> Vec:
    """`a`, shortened to at most `length`."""
    return min(1.0, length / max(norm(a), 1e-12)) * a


@kernel
def rotate(matrix: Array, v: Vec) -> Vec:
    """`matrix @ v`."""
    return Vec(dot(vec(matrix[0]), v), dot(vec(matrix[1]), v), dot(vec(matrix[2]), v))


@kernel
def unrotate(matrix: Array, v: Vec) -> Vec:
    """`matrix.T @ v`."""
    return v.x * vec(matrix[0]) + v.y * vec(matrix[1]) + v.z * vec(matrix[2])


@kernel
def yawed(v: Vec, yaw: float) -> Vec:
    """`v` turned about the vertical."""
    c, s = cos(yaw), sin(yaw)
    return Vec(c * v.x - s * v.y, s * v.x + c * v.y, v.z)


@kernel
def turned(v: Vec, rotation_vector: Vec) -> Vec:
    """Rodrigues' formula."""
    angle, axis = norm(rotation_vector), unit(rotation_vector)
    across = cross(axis, v)
    return v + sin(angle) * across + (1.0 - cos(angle)) * cross(axis, across)


@kernel
def rise(normal: Vec, step: Vec) -> float:
    """The height that a plane gains over the horizontal part of `step`."""
    return -(normal.x * step.x + normal.y * step.y) / normal.z


@kernel
def on_plane(point: Vec, origin: Vec, normal: Vec) -> Vec:
    """The point of a plane that is vertically above or below `point`."""
    return Vec(point.x, point.y, origin.z + rise(normal, point - origin))
