"""The commands, from end to end, on a real chapter and on a miniature book."""

import base64
import io
import shutil
import subprocess
import sys

import jupytext
import nbformat
import numpy as np
import pytest
from nbclient.exceptions import CellExecutionError, DeadKernelError
from nbformat.v4 import new_code_cell, new_notebook
from PIL import Image

from replication import runner

CHAPTER = "book/rectangles/moving-rectangle.md"
LEDGER = "data/published/moving-rectangle.csv"
NOTEBOOK = """---
jupytext: {text_representation: {extension: .md, format_name: myst}}
kernelspec: {display_name: Python 3, language: python, name: python3}
---

# Demo

The value is {glue:text}`value:.1f`.

```{code-cell} ipython3
from replication import Chapter

chapter = Chapter("demo")
x = 1.0123
chapter.glue(value=x)
chapter.check("Table 1", {"x": x})
```

```{code-cell} ipython3
chapter.finish()
```
"""
NOTES = """---
jupytext: {text_representation: {extension: .md, format_name: myst}}
kernelspec: {display_name: Python 3, language: python, name: python3}
---

# Notes

```{code-cell} ipython3
from replication import notes_on

chapter = notes_on("demo")
chapter.check("Table 2", {"y": 2 * x}, placebo={"a guess": {"y": 2}})
```

```{code-cell} ipython3
chapter.finish()
```
"""
ROWS = ["Table 2,y,3.0,,years,formula,differs,2.02,why", "Table 1,x,1.0,,years,formula,exact,,"]


def python(book, *arguments):
    command = [sys.executable, "-m", *arguments]
    return subprocess.run(command, cwd=book.root, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (
            CHAPTER,
            "* (cases.endpoint - cases.start_age)",
            "* cases.endpoint",
            "is differs, not exact",
        ),
        (LEDGER, ",68.5,", ",68.9,", "68.48 against 68.9 is differs"),
    ],
    ids=["wrong formula", "altered printed value"],
)
def test_nbval_fails_on_a_damaged_chapter(book, file, old, new, message):
    shutil.copytree(book.real_root / "data" / "results", book.root / "data" / "results")
    for name in (CHAPTER, LEDGER):
        text = (book.real_root / name).read_text("utf-8")
        assert name != file or old in text
        book.write(name, text.replace(old, new) if name == file else text)
    run = python(book, "pytest", "-p", "replication.pytest_plugin", "--nbval", "-x", CHAPTER)
    assert run.returncode == 1
    assert "passed" in run.stdout
    assert message in run.stdout


def test_the_site_reports_its_own_run_though_the_scoreboard_is_read_first(book):
    book.ledger(*ROWS)
    book.write("data/published/conclusions/demo.csv", "conclusion,rows\nIt is so.,Table *\n")
    book.write("book/demo-notes.md", NOTES)
    shutil.copy(book.real_root / "_config.yml", book.root)
    book.write(
        "_toc.yml",
        "format: jb-book\nroot: book/board\nchapters:\n"
        "- file: book/demo\n- file: book/demo-notes\n",
    )
    book.write("book/board.md", "# Board\n\n```{report} rows\n```\n\n```{report} placebos\n```\n")
    book.write("book/references.bib", "")
    book.write("book/demo.md", NOTEBOOK)
    run = python(book, "replication", "book")
    assert run.returncode == 0, run.stderr
    assert "stored results" in run.stdout

    site = book.root / "_build" / "html"
    board = (site / "book" / "board.html").read_text("utf-8")
    assert "demo.html#check-table-1" in board
    assert board.count("demo-notes.html#check-table-2") == 2
    assert (site / "scoreboard.csv").read_text("utf-8").splitlines()[1:] == [
        "demo,Table 2,y,3.0,2.0246,differs,formula,why,formula,unknown",
        "demo,Table 1,x,1.0,1.0123,exact,formula,,formula,",
    ]
    assert (site / "conclusions.csv").read_text("utf-8").splitlines() == [
        "chapter,conclusion,verdict,rows",
        "demo,It is so.,partly holds,Table 2: y | Table 1: x",
    ]
    download = nbformat.read(site / "_sources" / "book" / "demo.ipynb", as_version=4)
    assert "The value is 1.0." in download.cells[0].source


def test_notes_run_their_chapter_if_opened_alone_and_miss_no_row(book):
    book.ledger(*ROWS, "Table 3,z,1.0,,years,formula,exact,,")
    book.write("book/demo.md", NOTEBOOK)
    alone = jupytext.reads(NOTES, "md:myst")
    book.write("book/demo-notes.md", NOTES)
    with pytest.raises(CellExecutionError, match=r"1 ledger row.s. were never checked"):
        runner.run([alone], book.root)
    (shown,) = alone.cells[1].outputs
    assert "2.02" in shown.data["text/html"]


def test_each_run_has_a_fresh_kernel_with_todays_environment(tmp_path, monkeypatch):
    code = """
import os, pandas
print(os.environ["GREETING"], os.getcwd(), hasattr(pandas, "touched"))
pandas.touched = True
"""
    for greeting in ("hello", "again"):
        monkeypatch.setenv("GREETING", greeting)
        notebook = new_notebook(cells=[new_code_cell(code)])
        runner.run([notebook], tmp_path)
        assert notebook.cells[0].outputs[0].text == f"{greeting} {tmp_path.resolve()} False\n"


@pytest.mark.parametrize("card", ["white", "none"])
def test_a_figure_is_drawn_once_and_looks_as_if_saved(tmp_path, card):
    code = f"""
from replication import style
fig, axes = style.figure(2, facecolor="{card}")
axes[0].semilogy([1, 30, 200], label="$e^x$")
style.legend(fig)
drawings = []
fig.canvas.mpl_connect("draw_event", drawings.append);
"""
    saving = "print(len(drawings)); fig.savefig('saved.png')"
    notebook = new_notebook(cells=[new_code_cell(code), new_code_cell(saving)])
    runner.run([notebook], tmp_path)
    (shown,), (printed,) = (cell.outputs for cell in notebook.cells)
    assert printed.text == "1\n"
    found = Image.open(io.BytesIO(base64.b64decode(shown.data["image/png"]))).convert("RGBA")
    saved = Image.open(tmp_path / "saved.png")
    # Saving lays the figure out again, which can move a line by part of a pixel.
    assert np.abs(np.asarray(found, float) - np.asarray(saved)).mean() < 0.5


def test_a_warning_while_the_pages_are_written_fails_the_build(book):
    shutil.copy(book.real_root / "_config.yml", book.root)
    book.write("_toc.yml", "format: jb-book\nroot: book/first\nchapters:\n- file: book/second\n")
    book.write("book/references.bib", "")
    book.write("book/first.md", "# First\n")
    book.write("book/second.md", "# Second\n\n```no-such-language\nx\n```\n")
    run = python(book, "replication", "book")
    assert run.returncode == 1
    assert "no-such-language" in run.stderr


def test_a_kernel_that_dies_is_reported(tmp_path):
    with pytest.raises(DeadKernelError):
        runner.run([new_notebook(cells=[new_code_cell("import os; os._exit(1)")])], tmp_path)
