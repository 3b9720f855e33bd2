"""How much of a dump the disk has room for."""

import errno
import os
from collections.abc import Sequence
from typing import BinaryIO

_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
PAGE = 4096  # bytes, to which the room is measured


def blocks_that_fit(file: BinaryIO, sizes: Sequence[int], overhead: int, later_blocks: int) -> int:
    """How many of the newest blocks to write to an empty file. Sizes are in bytes, oldest first.

    Up to half of the room is left for the blocks that are still to come. The answer is at least one.
    """
    later = later_blocks * max(sizes)
    room = _room(file, overhead + sum(sizes) + later) - overhead
    room -= min(later, room // 2)
    return max(1, sum(sum(sizes[first:]) <= room for first in range(len(sizes))))


def _room(file: BinaryIO, wanted: int) -> int:
    """The bytes that the file can take, up to `wanted`. Trying also finds quotas and limits on a file's size."""
    fits, too_large, size = 0, wanted, wanted
    while too_large - fits > PAGE:
        try:
            os.posix_fallocate(file.fileno(), 0, size)
            fits = size
        except OSError as error:
            if error.errno not in _FULL:  # this file system cannot tell, so the writes will
                return wanted
            too_large = size
        size = (fits + too_large) // 2
    file.truncate(0)
    return fits
