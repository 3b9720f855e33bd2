"""What a stage is: records in, one record out."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

from .records import Record, blank

Output = TypeVar("Output", bound=Record)
Memory = TypeVar("Memory", bound=Record)


class Stage(Generic[Output, Memory]):
    """A step is a pure function of its inputs, `memory` and the previous `output`.

    A stage knows nothing of processes, clocks or sockets. Restoring those two records resumes it exactly,
    which is what replay relies on. It never writes to an input, and takes an input that is still blank.
    Its constructor compiles or loads every kernel that `step` can reach.
    """

    step: Callable[..., None]

    def __init__(self, output: np.dtype, memory: np.dtype) -> None:
        self.output: Output = blank(output)
        self.memory: Memory = blank(memory)
        self._params: Record | None = None
        self._sections: dict[str, Any] = {}

    def section(self, params: Record, name: str) -> Any:
        """`params[name]`. It is a view, so one serves for as long as the scheduler passes the same record."""
        if params is not self._params:
            self._params, self._sections = params, {each: params[each] for each in params.dtype.names or ()}
        return self._sections[name]
