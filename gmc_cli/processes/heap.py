"""Keeps freed memory in the process.

glibc hands every large array back to the system, and each iteration then pays to have its pages mapped again.
"""

import ctypes
import gc
import sys
from contextlib import suppress

_M_TRIM_THRESHOLD, _M_MMAP_MAX = -1, -4
_MEGABYTE = 1 << 20


def retain() -> None:
    """Called once the modules are loaded. The collector leaves them alone, and looks at the rest as often as usual."""
    gc.freeze()
    gc.set_threshold(700)
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):  # another C library
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_M_TRIM_THRESHOLD, 256 * _MEGABYTE)
            mallopt(_M_MMAP_MAX, 0)
