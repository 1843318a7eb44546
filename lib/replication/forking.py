"""Starts kernels as copies of one process that has already imported the libraries.

Importing them takes as long as a short page does. A copy has run no page, so it is as fresh as a
new kernel. Copying a process is safe only on Linux; elsewhere kernels start in the usual way.
"""

import multiprocessing
import os
import sys
from multiprocessing.process import BaseProcess
from typing import Any

from jupyter_client import AsyncKernelManager
from jupyter_client.provisioning import LocalProvisioner

from replication import kernel

# Never `replication` itself, which reads the environment as it is imported.
_IMPORTED = [
    "ipykernel.kernelapp",
    "jupytext",
    "lifespan.forecast",
    "lifespan.plot",
    "matplotlib.backends.backend_agg",
    "matplotlib.pyplot",
    "myst_nb.core.read",
    "pandas.io.formats.style",
    "scipy.stats",
]
# As text, since a function from here would make the copy import `replication` too soon.
_START = """
import gc, multiprocessing, os, sys, threading
import ipykernel.kernelapp, matplotlib

# Or every full collection would walk through all the libraries' objects, and copy their memory.
gc.freeze()
# Slow to import, and of no use to a build.
sys.modules["debugpy"] = None

def end_with_the_build():
    multiprocessing.parent_process().join()
    os._exit(1)

threading.Thread(target=end_with_the_build, daemon=True).start()
os.environ.clear()
os.environ.update(environment)
os.chdir(folder)
matplotlib.rcParams["backend"] = "module://matplotlib_inline.backend_inline"
ipykernel.kernelapp.launch_new_instance(arguments, parent_handle=os.getppid())
"""


def kernel_manager() -> AsyncKernelManager:
    manager = AsyncKernelManager(kernel_name="python3", **kernel.connection())
    if sys.platform == "linux":
        manager.provisioner = _Forking(kernel_spec=manager.kernel_spec, parent=manager)
    return manager


class _Forking(LocalProvisioner):
    async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
        os.environ.update(kernel.ONE_THREAD | dict(os.environ))
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(_IMPORTED)
        names = {
            "environment": options["env"],
            "folder": options["cwd"],
            "arguments": cmd[cmd.index("-f") :],
        }
        process = context.Process(target=exec, args=(_START, names))
        process.start()
        self.process, self.pid = _AsPopen(process), process.pid  # type: ignore[assignment]
        return self.connection_info


class _AsPopen:
    """A process, with as much of ``subprocess.Popen`` as Jupyter uses."""

    stdin = stdout = stderr = None

    def __init__(self, process: BaseProcess) -> None:
        self._process, self.kill, self.terminate = process, process.kill, process.terminate

    def poll(self) -> int | None:
        return self._process.exitcode

    def wait(self) -> int | None:
        self._process.join()
        return self.poll()

    def send_signal(self, number: int) -> None:
        if self._process.pid and self.poll() is None:
            os.kill(self._process.pid, number)
