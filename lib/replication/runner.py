"""Executes the book's notebooks side by side, and says how far it has come."""

import os
import time
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

import nbformat
from myst_nb.core.read import read_myst_markdown_notebook
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbformat import NotebookNode

from replication import forking, kernel, pages
from replication.errors import ReplicationError
from replication.page import MODE_VARIABLE, REPORT_KEY

_CELL_TIMEOUT = 1800
_PATIENCE = 300
_HEARTBEAT = 20


def report_of(notebook: NotebookNode) -> dict[str, Any] | None:
    """What `Page.finish` left in an executed notebook."""
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    reports = (output.get("metadata", {}).get(REPORT_KEY) for output in outputs)
    return next(filter(None, reports), None)


def _summary(notebooks: list[NotebookNode]) -> str:
    """One line on where the numbers of a page and its notes came from."""
    reports = list(filter(None, map(report_of, notebooks)))
    rows = [row for report in reports for row in report["rows"]]
    steps = list(reports[-1]["steps"].values()) if reports else []
    parts = {
        "numbers checked": len(rows),
        "step(s) recomputed": steps.count("hmd"),
        "step(s) from stored results": steps.count("stored"),
        "MOVED": sum(bool(row["moved"]) for row in rows) + sum(len(r["unmet"]) for r in reports),
    }
    return ", ".join(f"{count} {what}" for what, count in parts.items() if count) or "needs no HMD"


def execute(files: list[Path], mode: str = "") -> dict[Path, NotebookNode]:
    """Run each notebook with its notes, in a fresh kernel. Failures are raised together, last."""
    done: dict[Path, NotebookNode] = {}
    failures = []
    # Long pages first, so that none is left to run alone at the end. Size is the guess at hand.
    queue = pages.units(list(filter(pages.is_notebook, files)))
    queue.sort(key=lambda unit: -sum(page.stat().st_size for page in unit))
    with ThreadPoolExecutor(kernel.CORES) as pool:
        jobs = {pool.submit(_run_unit, unit, mode): unit for unit in queue}
        while jobs:
            finished, _ = wait(jobs, _HEARTBEAT, FIRST_COMPLETED)
            if not finished:
                running = ", ".join(unit[0].stem for job, unit in jobs.items() if job.running())
                print(f"        still running: {running}", flush=True)
            for job in finished:
                unit = jobs.pop(job)
                try:
                    notebooks, seconds = job.result()
                    done.update(zip(unit, notebooks, strict=True))
                    outcome = f"{seconds:.0f} s, {'done' if mode else _summary(notebooks)}"
                # A kernel that dies, or never starts, gives a RuntimeError.
                except (CellExecutionError, TimeoutError, RuntimeError) as error:
                    failures.append(f"{unit[0].stem} failed:\n{error}")
                    outcome = "FAILED"
                count = f"{len(queue) - len(jobs):2}/{len(queue)}"
                print(f"[{count}] {unit[0].stem}: {outcome}", flush=True)
    if failures:
        raise ReplicationError("\n\n".join(failures))
    return done


def read(page: Path) -> NotebookNode:
    return read_myst_markdown_notebook(page.read_text("utf-8"), add_source_map=True, path=page)


def run(notebooks: list[NotebookNode], folder: Path, mode: str = "", **options: Any) -> None:
    """Fill in the outputs of notebooks, run one after another in one kernel."""
    whole = nbformat.v4.new_notebook(metadata=notebooks[0].metadata)
    whole.cells = [cell for notebook in notebooks for cell in notebook.cells]
    client = NotebookClient(
        whole,
        timeout=_CELL_TIMEOUT,
        startup_timeout=_PATIENCE,
        # By default, output that is four seconds late is dropped, as it may be on a busy machine.
        iopub_timeout=_PATIENCE,
        raise_on_iopub_timeout=True,
        record_timing=False,
        resources={"metadata": {"path": str(folder)}},
        extra_arguments=["--log-level=ERROR", "--colors=nocolor", "--InteractiveShell.xmode=Plain"],
        **options,
    )
    client.km = forking.kernel_manager()
    environment = kernel.ONE_THREAD | dict(os.environ) | {MODE_VARIABLE: mode}
    client.execute(env=environment, cleanup_kc=True)
    for notebook in notebooks:
        notebook.metadata["language_info"] = whole.metadata["language_info"]


def _run_unit(unit: tuple[Path, ...], mode: str) -> tuple[list[NotebookNode], float]:
    start = time.monotonic()
    notebooks = [read(page) for page in unit]
    run(notebooks, unit[0].parent, mode)
    return notebooks, time.monotonic() - start
