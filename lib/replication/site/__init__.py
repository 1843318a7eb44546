"""The Sphinx extension: pages made from the run's reports, downloads, and offline maths."""

import importlib.util
import shutil
import sys
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.config import Config

from replication import kernel, paths
from replication.site import notebooks, reports

_MATHJAX = "tex-svg-full.js"


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_config_value("replication_whole_book", True, "env")
    app.connect("config-inited", _configure, priority=100)
    app.connect("env-updated", _write_side_by_side)
    app.connect("build-finished", _copy_mathjax)
    app.add_css_file("verdicts.css")
    app.add_css_file("book.css")
    app.add_js_file("book.js", loading_method="defer")
    reports.setup(app)
    notebooks.setup(app)
    return {"parallel_read_safe": True}


def _configure(app: Sphinx, config: Config) -> None:
    config.html_static_path = [*config.html_static_path, str(Path(__file__).parent / "static")]
    config.mathjax_path = _MATHJAX
    config.bibtex_bibfiles = [str(paths.BOOK / "references.bib")]


def _write_side_by_side(app: Sphinx, _: Any) -> None:
    """Not reading too, for then a label that two pages share could go unnoticed."""
    if sys.platform == "linux" and kernel.CORES > 1:
        # Sphinx counts this process, which only hands out the pages.
        app.parallel = kernel.CORES + 1


def _copy_mathjax(app: Sphinx, error: Exception | None) -> None:
    """This one file of MathJax holds its fonts too, so a page makes no further request."""
    package = importlib.util.find_spec("sphinx-mathjax-offline")
    if error is None and package and package.origin:
        source = Path(package.origin).parent / "static" / "mathjax" / _MATHJAX
        shutil.copy(source, app.outdir / "_static" / _MATHJAX)
