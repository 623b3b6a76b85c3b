"""Show what was read, and solve nothing."""

import argparse
from pathlib import Path
from typing import Any

from tep_pymoo.cli.options import add_case, add_output, add_problem_options, build_problem, problem_options
from tep_pymoo.cli.output import Output
from tep_pymoo.report.layout import printable

MOST_LINES = 40  # of each table; --json has them all
MOST_COLUMNS = 16


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case(parser)
    add_output(parser, "each table as it was understood, in our own columns and units")
    add_problem_options(parser)


def run(arguments: argparse.Namespace) -> Output:
    from tep_pymoo.io.as_read import as_read_files
    from tep_pymoo.io.folder import write_results
    from tep_pymoo.io.read_back import table_records
    from tep_pymoo.report.assumptions import reading_notices
    from tep_pymoo.report.summary import summary_record, summary_text

    study = build_problem(arguments.case, problem_options(arguments)).study
    summary, tables = summary_record(study), table_records(study.case)
    record = summary | {"tables": tables}

    def text() -> str:
        parts = ["\n".join(reading_notices(study)), summary_text(summary), *map(_table_text, tables)]
        return printable("\n\n".join(filter(None, parts)))

    def save(folder: str) -> list[Path]:
        files, inputs = as_read_files(study.case), [file.path for file in study.case.inputs]
        return write_results(folder, "info.json", {"format_version": 1} | record, files, inputs)

    return Output(lambda: record, text, save=save)


def _table_text(table: dict[str, Any]) -> str:
    renamed = [f"{header} = {meaning}" for header, meaning in table["columns"].items() if header != meaning]
    more = f", and {len(renamed) - MOST_COLUMNS:,} more" * (len(renamed) > MOST_COLUMNS)
    lines = [f"columns: {', '.join(renamed[:MOST_COLUMNS])}{more}"] * bool(renamed)
    lines += [row["text"] for row in table["rows"][:MOST_LINES]]
    lines += [f"and {len(table['rows']) - MOST_LINES:,} more; --json lists them all"] * (
        len(table["rows"]) > MOST_LINES
    )
    return "\n  ".join([f"{table['role'].replace('_', ' ').capitalize()}, from {table['source']}", *lines])
