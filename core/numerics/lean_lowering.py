"""Short code for what kernels mostly do: reach a record's array, and index it by integers.

Numba's general way takes dozens of instructions for each, which it must build and print, and LLVM must parse and then
throw away. Anything else, and every index under NUMBA_BOUNDSCHECK, goes Numba's way.
"""

from math import prod
from typing import Any

import numba
from numba.core import cgutils, ir, types
from numba.core.lowering import Lower

MEMINFO, PARENT, NITEMS, ITEMSIZE, DATA, SHAPE, STRIDES = range(7)  # the members of an array
_word, Constant = cgutils.intp_t, cgutils.ir.Constant


class LeanLower(Lower):
    def lower_expr(self, resty: Any, expr: Any) -> Any:
        if expr.op == "getattr" and isinstance(resty, types.NestedArray):
            if isinstance(record := self.typeof(expr.value.name), types.Record):
                return self._member(self.loadvar(expr.value.name), record.offset(expr.attr), resty)
        elif expr.op in ("getitem", "static_getitem") and (index := self._integers(expr.value, expr.index)):
            kind = self.typeof(expr.value.name)
            if len(index) < kind.ndim and isinstance(resty, types.Array) and resty.layout == "C":
                return self._row(expr.value, index, resty)
            if len(index) == kind.ndim:
                item = self.builder.load(self._address(expr.value, index), align=_alignment(kind))
                return self.context.cast(self.builder, item, kind.dtype, resty)
        return super().lower_expr(resty, expr)

    def lower_inst(self, inst: Any) -> Any:
        if isinstance(inst, ir.SetItem | ir.StaticSetItem):
            kind, given = self.typeof(inst.target.name), self.typeof(inst.value.name)
            index = self._integers(inst.target, inst.index)
            if index and len(index) == kind.ndim and isinstance(given, types.Number | types.Boolean):
                item = self.context.cast(self.builder, self.loadvar(inst.value.name), given, kind.dtype)
                return self.builder.store(item, self._address(inst.target, index), align=_alignment(kind))
        return super().lower_inst(inst)

    def delvar(self, name: str) -> None:
        """Only what holds a reference need be cleared."""
        if (
            self.context.enable_nrt
            and self.context.data_model_manager[self.typeof(name)].contains_nrt_meminfo()
        ):
            super().delvar(name)

    def _member(self, record: Any, offset: int, kind: Any) -> Any:
        """All but the address of a record's array is constant."""
        array = self.context.get_value_type(kind)
        item = array.elements[DATA].pointee
        sizes = [None, None, prod(kind.shape), kind.strides[-1], None, kind.shape, kind.strides]
        data = cgutils.get_record_member(self.builder, record, offset, item)
        return self.builder.insert_value(Constant(array, sizes), data, DATA)

    def _integers(self, array: Any, index: Any) -> list[Any]:
        """The parts of an index, if they are signed integers into a contiguous array of numbers; else none."""
        kind = self.typeof(array.name)
        plain = isinstance(kind, types.Array) and kind.layout == "C"
        if numba.config.BOUNDSCHECK or not (plain and isinstance(kind.dtype, types.Float | types.Integer)):
            return []
        if not isinstance(index, ir.Var):
            parts = list(index) if isinstance(index, tuple) else [index]
            return parts if all(type(part) is int and part >= 0 for part in parts) else []
        given = self.typeof(index.name)
        kinds = list(given) if isinstance(given, types.BaseTuple) else [given]
        if any(types.unliteral(each) != types.intp for each in kinds):
            return []
        value = self.loadvar(index.name)
        return cgutils.unpack_tuple(self.builder, value) if isinstance(given, types.BaseTuple) else [value]

    def _size(self, array: Any, axis: int) -> Any:
        if isinstance(kind := self.typeof(array.name), types.NestedArray):
            return _word(kind.shape[axis])
        return self.builder.extract_value(self.loadvar(array.name), [SHAPE, axis])

    def _address(self, array: Any, index: list[Any]) -> Any:
        """Of the first item that an index reaches. A negative part counts from the end."""
        builder, place = self.builder, None
        for axis in range(self.typeof(array.name).ndim):
            part, size = index[axis] if axis < len(index) else 0, self._size(array, axis)
            if isinstance(part, int):
                part = _word(part)
            else:
                part = builder.select(builder.icmp_signed("<", part, _word(0)), builder.add(part, size), part)
            place = part if place is None else builder.add(builder.mul(place, size), part)
        return builder.gep(builder.extract_value(self.loadvar(array.name), DATA), [place])

    def _row(self, array: Any, index: list[Any], kind: Any) -> Any:
        builder, whole = self.builder, self.loadvar(array.name)
        row = Constant(self.context.get_value_type(kind), None)
        row, count = builder.insert_value(row, self._address(array, index), DATA), _word(1)
        for member in (MEMINFO, PARENT, ITEMSIZE):
            row = builder.insert_value(row, builder.extract_value(whole, member), member)
        for axis in range(kind.ndim):
            size, stride = self._size(array, len(index) + axis), [STRIDES, len(index) + axis]
            row, count = builder.insert_value(row, size, [SHAPE, axis]), builder.mul(count, size)
            row = builder.insert_value(row, builder.extract_value(whole, stride), [STRIDES, axis])
        row = builder.insert_value(row, count, NITEMS)
        self.incref(kind, row)
        return row


def _alignment(kind: Any) -> int | None:
    return None if kind.aligned else 1
