"""The `[realtime]` table."""

from .declare import fixed


class RealtimeParameters:
    """Scheduling and memory."""

    priority: int = fixed(
        "SCHED_FIFO priority of the driver; the other control processes take the few below it. 0 turns"
        " real-time scheduling off",
        45,
        (0, 99),
        type="int",
    )
    lock_memory: bool = fixed("Keep the control processes' pages in memory", True, type="bool")
    loop_cpus: str = fixed(
        'CPUs for the driver, estimator and WBC, such as "3" or "2-3". Default: with real-time priority, the'
        " fastest core that no other daemon has; without, any",
        type="text",
    )
    planner_cpus: str = fixed(
        'CPUs for the planners, such as "0,1". Default: all but a core that the daemon chose for its loop',
        type="text",
    )
