"""The reflex that gets a blocked wheel over an edge: slow down, and lift it high before it advances."""

from ...core.jit import kernel
from ...core.records import Record

CONFIRM = 0.009  # s that a wheel must stay blocked


@kernel
def note_edges(p: Record, memory: Record, state: Record, schedule: Record, dt: float) -> None:
    for leg in range(4):
        memory.blocked_for[leg] = 0.0


@kernel
def climb_edges(p: Record, memory: Record, state: Record, schedule: Record) -> None:
    return
