"""The pages as this build executed them, each with an .ipynb to download."""

from functools import cache
from pathlib import Path
from typing import Any

import nbformat
from jupyter_cache import get_cache
from nbformat import NotebookNode
from sphinx.application import Sphinx

from replication.readable import for_readers


def setup(app: Sphinx) -> None:
    # Before the theme, which draws the download button.
    app.connect("html-page-context", _offer_download, priority=400)


@cache
def executed(app: Sphinx, document: str) -> NotebookNode | None:
    """A page as this build executed it; None if it is not a notebook."""
    config = app.env.mystnb_config  # type: ignore[attr-defined]
    path = Path(config.output_folder, f"{document}.ipynb")
    if not path.exists():
        return None
    notebook = nbformat.reads(path.read_text("utf-8"), as_version=4)
    if config.execution_mode == "cache":
        # MyST-NB writes its copy without the outputs that came from the cache.
        _, notebook = get_cache(config.execution_cache_path).merge_match_into_notebook(notebook)
    return notebook


def _offer_download(app: Sphinx, document: str, _: str, context: dict[str, Any], tree: Any) -> None:
    notebook = executed(app, document)
    if notebook is None:
        return
    target = app.outdir / "_sources" / f"{document}.ipynb"
    target.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(for_readers(notebook, with_outputs=False), target)
    context["ipynb_source"] = f"{document}.ipynb"
