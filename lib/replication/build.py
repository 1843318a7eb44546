"""Builds the website from a fresh run of the notebooks."""

import gc
import shutil
from pathlib import Path

from jupyter_book.sphinx import build_sphinx
from jupyter_cache import get_cache
from jupyter_cache.base import CacheBundleIn

from replication import pages, paths, runner
from replication.errors import ReplicationError


def build_book() -> Path:
    """The whole site, with warnings as errors."""
    folder = paths.ROOT / "_build"
    # Nothing of an earlier build may survive: it would outlive changes to the library.
    shutil.rmtree(folder, ignore_errors=True)
    _render(pages.find([]), folder, paths.ROOT / "_toc.yml", strict=True)
    return folder / "html" / "index.html"


def preview(name: str, folder: Path) -> Path:
    """One page and its notes. Its links to other pages give warnings, which do not stop it."""
    (page,) = pages.find([name])
    unit = pages.unit(page)
    document, *others = (one.relative_to(paths.ROOT).with_suffix("").as_posix() for one in unit)
    folder.mkdir(parents=True, exist_ok=True)
    toc = folder / "toc.yml"
    others += ["book/references"] * (page.stem != "references")
    chapters = "".join(f"- file: {other}\n" for other in others)
    toc.write_text(f"format: jb-book\nroot: {document}\n" + (chapters and f"chapters:\n{chapters}"))
    _render([page], folder, toc, strict=False)
    return folder / "html" / f"{document}.html"


def _render(files: list[Path], folder: Path, toc: Path, *, strict: bool) -> None:
    # Sphinx would execute the pages one after another, and in silence. It finds them done in a
    # cache that only this run has filled.
    cache_folder = folder / "executed"
    shutil.rmtree(cache_folder, ignore_errors=True)
    cache = get_cache(cache_folder)
    for page, notebook in runner.execute(files).items():
        cache.cache_notebook_bundle(CacheBundleIn(notebook, str(page)), False, overwrite=True)
    print("Writing the site", flush=True)
    # Sphinx makes millions of objects, and keeps most. Python would search them again and again.
    gc.set_threshold(100_000)
    status = build_sphinx(
        paths.ROOT,
        folder / "html",
        path_config=paths.ROOT / "_config.yml",
        noconfig=True,
        confoverrides={
            "external_toc_path": toc.as_posix(),
            "latex_individualpages": False,
            "nb_execution_mode": "cache",
            "nb_execution_cache_path": str(cache_folder),
            "replication_whole_book": strict,
        },
        force_all=True,
        freshenv=True,
        quiet=True,
        warningiserror=strict,
        keep_going=True,
    )
    if status:
        raise ReplicationError("The site did not build cleanly: see the messages above.")
