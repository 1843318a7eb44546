"""Kernels that do not compete with others for ports or cores."""

import os
import tempfile
import uuid
from pathlib import Path
from typing import Any

# The most that a build uses.
CORES = min(os.cpu_count() or 1, 4)
# The pages share the cores, and a threaded BLAS in each would fight the others.
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
# A socket's path may have about a hundred bytes, and Jupyter adds a suffix.
_LONGEST_PATH = 95


def connection() -> dict[str, Any]:
    """Settings for a kernel manager: sockets in files of its own, where the system has them.

    Jupyter picks free ports and lets them go, and the kernel binds them only once it has started.
    On a busy machine another process can take one in between, and the kernel dies.
    """
    stem = Path(tempfile.gettempdir(), f"kernel-{uuid.uuid4().hex[:12]}")
    if os.name != "posix" or len(os.fsencode(stem)) > _LONGEST_PATH:
        return {}
    return {"transport": "ipc", "ip": str(stem)}
