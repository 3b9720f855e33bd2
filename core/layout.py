"""How a record is declared. One class gives its NumPy layout, its static type, and each field's unit and meaning.

    class Ball(Record):
        position: Array = field("Of its centre", "m", 3)
        bounces: int = field("So far")

`blank(Ball)` is a `Ball`, and also a view of one element of a structured array, which a ring can copy and a kernel
can take. `ball.position` and `ball["position"]` are the same array, but only the first is checked by mypy.
"""

from collections.abc import Callable
from inspect import get_annotations
from operator import itemgetter
from struct import Struct
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeAlias, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
MAX_READS = 10  # inputs of one stage
_CODES = {"f8": "d", "i8": "q"}  # NumPy's, to those of `struct`


class Field(NamedTuple):
    meaning: str
    unit: str
    shape: int | tuple[int, ...]
    of: Any


def field(meaning: str, unit: str = "", shape: int | tuple[int, ...] = (), of: Any = None) -> Any:
    """The annotation sets the type, unless `of` does: an `Array` holds float64 by default."""
    return Field(meaning, unit, shape, of)


if TYPE_CHECKING:  # the little of `np.void` that is used, so that any other attribute is an error

    class _Element:
        base: Array
        dtype: np.dtype
        itemsize: int

        def __getitem__(self, name: str) -> Any: ...
        def __setitem__(self, name: str, value: Any) -> None: ...
        def tobytes(self) -> bytes: ...
else:
    _Element = np.void


class Record(_Element):
    """A fixed-size record. A subclass's fields follow those of its parent."""

    FIELDS: ClassVar[dict[str, Field]] = {}
    LAYOUT: ClassVar[np.dtype]

    def __init_subclass__(cls) -> None:
        cls.FIELDS = dict(cls.FIELDS)
        kinds = get_annotations(cls)
        for name, declared in list(vars(cls).items()):
            if isinstance(declared, Field):
                cls.FIELDS[name] = declared._replace(of=declared.of or _element_type(kinds.get(name, float)))
                delattr(cls, name)
                if name != "base":  # NumPy's own is needed
                    setattr(cls, name, _attribute(name, declared))
        members = [(name, (each.of, each.shape)) for name, each in cls.FIELDS.items()]
        cls.LAYOUT = np.dtype((cls, np.dtype(members, align=True)))


def _element_type(annotation: Any) -> Any:
    return "i8" if annotation is int else getattr(annotation, "LAYOUT", "f8")


def _attribute(name: str, declared: Field) -> property:
    def write(record: Record, value: Any) -> None:
        record[name] = value

    return property(itemgetter(name), write, doc=", ".join(filter(None, declared[:2])))


class Message(Record):
    """A record that travels on a ring. Stages set `time`; the scheduler sets the rest of this header."""

    seq: int = field("Counts from 1; 0 means that nothing has been published yet")
    time: float = field("Control time", "s")
    stamp: float = field("Monotonic clock at the sensor reading that this record answers", "s")
    elapsed: float = field("How long the step took", "s")
    reads: Array = field("`seq` of each input, in the order of the stage's `reads`", "", MAX_READS, "i8")


STAMP_AT: int = Message.LAYOUT.fields["stamp"][1]  # type: ignore[index]
R = TypeVar("R", bound=Record)


@overload
def blank(dtype: type[R]) -> R: ...
@overload
def blank(dtype: np.dtype) -> Any: ...
def blank(dtype: Any) -> Any:
    """A new, zeroed, writable record, of a declared class or of any structured type."""
    return np.zeros(1, getattr(dtype, "LAYOUT", dtype))[0]


def raw(record: Record) -> Array:
    """The bytes of a record made by `blank`, as a writable view."""
    return np.ndarray(record.base.nbytes, np.uint8, record.base)


def scalars(kind: Any, *names: str) -> Callable[[Any], tuple[Any, ...]]:
    """A function that reads these fields of a record as one flat tuple of Python's numbers. They must be named in
    their order, and a dot leads into a nested record.

    It is for loops that wake with cold caches, where each field read through NumPy costs microseconds.
    """
    form, end = "=", 0
    for name in names:
        member, offset = getattr(kind, "LAYOUT", kind), 0
        for part in name.split("."):
            member, offset = member.fields[part][0], offset + member.fields[part][1]
        if offset < end or (code := _CODES.get(member.base.str[1:])) is None:
            raise ValueError(f"the field {name} is out of order, or does not hold numbers")
        form, end = f"{form}{offset - end}x{member.itemsize // 8}{code}", offset + member.itemsize
    return Struct(form).unpack_from


def fields(**shapes: Any) -> np.dtype:
    """A layout with no class. A shape gives float64 numbers; anything else is a NumPy type description."""
    return np.dtype(
        [(name, ("f8", form) if _is_shape(form) else form) for name, form in shapes.items()], align=True
    )


def _is_shape(form: Any) -> bool:
    return isinstance(form, int) or (isinstance(form, tuple) and all(isinstance(n, int) for n in form))


def message(**shapes: Any) -> np.dtype:
    """The same, after the header of a `Message`."""
    return fields(**{name: Message.LAYOUT[name] for name in Message.FIELDS}, **shapes)
