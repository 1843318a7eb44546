"""The commands behind the Makefile: `python -m replication --help`."""

import argparse
import gc
import sys
import warnings
from pathlib import Path

from lifespan import DataError, samples
from replication import assignments, build, lab, lint, paths, record, spread
from replication.errors import ReplicationError
from replication.inputs import Inputs


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m replication")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("book", help="run every page and write the site to _build/html")
    preview = commands.add_parser("preview", help="run and render one page")
    preview.add_argument("page")
    preview.add_argument("--out", type=Path, default=paths.ROOT / "_build" / "preview")
    results = commands.add_parser("results", help="rewrite data/results, for all pages or some")
    results.add_argument("pages", nargs="*")
    verdicts = commands.add_parser("verdicts", help="write a run's verdicts into one ledger")
    verdicts.add_argument("chapter")
    countries = commands.add_parser("countries", help="run a page's Try it for other countries")
    countries.add_argument("page")
    countries.add_argument("countries", nargs="*")
    notebooks = commands.add_parser("notebooks", help="write the pages as notebooks to work in")
    notebooks.add_argument("pages", nargs="*")
    notebooks.add_argument("--out", type=Path, default=paths.ROOT / "notebooks")
    answers = commands.add_parser("answers", help="print the assignments' answers as CSV")
    answers.add_argument("countries", nargs="*", help="names, ISO codes, or @FILE; default: all")
    tidy = commands.add_parser("lint", help="run ruff on the notebooks' code")
    tidy.add_argument("pages", nargs="*")
    tidy.add_argument("--fix", action="store_true", help="rewrite the cells in ruff's format")
    return parser


def _listed(arguments: list[str]) -> list[str]:
    """The arguments, with the lines of each `@FILE` in its place."""
    names = []
    for argument in arguments:
        if not argument.startswith("@"):
            names.append(argument)
            continue
        try:
            lines = Path(argument[1:]).expanduser().read_text("utf-8-sig").splitlines()
        except (OSError, UnicodeError) as error:
            raise ReplicationError(f"Cannot read {argument[1:]} as UTF-8 text: {error}") from None
        names += filter(str.strip, lines)
    return names


def main() -> None:
    arguments = _parser().parse_args()
    warnings.formatwarning = lambda message, *_: f"Warning: {message}\n"
    try:
        if arguments.command == "lint":
            lint.lint_notebooks(arguments.pages, fix=arguments.fix)
            return
        if arguments.command == "answers":
            countries = _listed(arguments.countries) or list(samples.world_countries().index)
            assignments.answers(countries).to_csv(sys.stdout, lineterminator="\n")
            return
        inputs = Inputs.find()
        print(inputs.describe(), flush=True)
        if arguments.command == "book":
            print(f"The site is at {build.build_book()}")
            if not inputs.has("hmd"):
                print("It was built from stored results; overlays of raw HMD rates were skipped.")
        elif arguments.command == "preview":
            print(f"The page is at {build.preview(arguments.page, arguments.out.resolve())}")
        elif arguments.command == "results":
            record.record_results(arguments.pages, inputs)
        elif arguments.command == "notebooks":
            lab.write_notebooks(arguments.pages, arguments.out.expanduser())
        elif arguments.command == "countries":
            spread.try_countries(arguments.page, arguments.countries or spread.countries(inputs))
        else:
            record.record_verdicts(arguments.chapter, inputs)
    except (DataError, ReplicationError) as error:
        sys.exit(f"Error: {error}")


if __name__ == "__main__":
    main()
    # Or Python would spend its last seconds searching Sphinx's objects for garbage.
    gc.freeze()
