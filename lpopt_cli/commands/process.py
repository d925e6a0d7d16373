"""Settings of the process itself. They belong to the command, and the API leaves them alone."""

import contextlib
import ctypes
import gc
import os
import sys

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def tune_process() -> None:
    """Call before NumPy loads."""
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))  # a job keeps to the cores that --jobs asks for
    gc.set_threshold(200_000)  # rows of TADs and peaks hold no cycles, so looking for them often is wasted
    if sys.platform == "linux":
        # By default glibc hands each freed band back to the kernel, and faults the next one in page by page.
        with contextlib.suppress(OSError, AttributeError):
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_M_MMAP_THRESHOLD, 32 << 20)
            mallopt(_M_TRIM_THRESHOLD, 128 << 20)
