"""Settings of the process itself. They belong to the command, and the API leaves them alone."""

import gc
import os

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def tune_process() -> None:
    """Call before NumPy loads."""
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))  # a job keeps to the cores that --jobs asks for
    gc.set_threshold(200_000)  # rows of TADs and peaks hold no cycles, so looking for them often is wasted
