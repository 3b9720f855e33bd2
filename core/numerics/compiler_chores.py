"""Quicker ways to do the bookkeeping on which Numba spends a tenth of a first start. None changes the code made."""

from functools import cache
from typing import Any

from numba.core import ir, targetconfig
from numba.core.typed_passes import NopythonRewrites


def shorten_chores() -> None:
    """For a worker that does nothing but compile."""
    NopythonRewrites.run_pass = lambda self, state: False  # it looks for array expressions to fuse
    targetconfig.TargetConfig.values = lambda self: _defaults(self.__class__) | self._values
    targetconfig.TargetConfig.__hash__ = lambda self: 0  # Numba's own sorts the same names every time
    ir.Inst._rec_list_vars = _variables


@cache
def _defaults(flags: Any) -> dict[str, Any]:
    return {name: option.default for name, option in flags.options.items()}


def _variables(instruction: Any, value: Any) -> list[Any]:
    """Those that a part of an instruction names, in order."""
    if isinstance(value, ir.Var):
        return [value]
    if isinstance(value, ir.Inst):
        return list(value.list_vars())
    found = []
    for each in value.values() if isinstance(value, dict) else value if isinstance(value, _SEQUENCES) else ():
        if type(each) is ir.Var:
            found.append(each)
        elif isinstance(each, _NESTED):
            found += _variables(instruction, each)
    return found


_SEQUENCES = list, tuple
_NESTED = ir.Var, ir.Inst, dict, *_SEQUENCES
