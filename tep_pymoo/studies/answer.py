"""The answer to a planner's question, as text, as JSON, and as files to hand on."""

import os
from abc import ABC, abstractmethod
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from tep_pymoo.arrays import Integers
from tep_pymoo.io.folder import prepare_folder, write_results
from tep_pymoo.report.assumptions import assumptions, input_warnings, reading_notices, reading_record
from tep_pymoo.report.layout import Table, as_flags, csv_text, document
from tep_pymoo.report.record import built_record
from tep_pymoo.study import Study

if TYPE_CHECKING:
    from tep_pymoo.report.pictures import Map

FORMAT_VERSION = 1
MOST_ROWS_PRINTED = 100


class Summary(NamedTuple):
    title: str
    headline: str
    tone: str  # "passed", "doubted" or "failed"
    notes: list[str]


class Answer(ABC):
    """Printing it gives the command's text."""

    _NOUN: ClassVar[str]  # the files' name
    _SUBJECT: ClassVar[str]

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The fields of `--json`."""

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write it as JSON, as CSV, as a workbook and as a page."""
        from tep_pymoo.report.page import render
        from tep_pymoo.report.workbook import workbook

        tables, (record, *names) = self._tables(), self._file_names()
        page = render(
            "answer.html",
            subject=self._SUBJECT,
            notices=self._notices(),
            summary=self._summary(),
            tables={title: table for title, table in tables.items() if table.rows},
            picture=self._picture(),
            assumptions=self._assumptions(),
            file=names[2],
        )
        flat, lines = (
            self._flat_table(),
            [*self._notices(), *self._summary()[:2], *self._summary().notes, *self._assumptions()],
        )
        about = Table.of({"About": as_flags(line)} for line in lines)
        contents: list[str | bytes] = [csv_text(flat.header, flat.rows), page, workbook(tables | {"About": about})]
        head = {"format_version": FORMAT_VERSION, "tep_pymoo_version": version("tep-pymoo")}
        files = dict(zip(names, contents, strict=True))
        return write_results(folder, record, head | self.to_dict(), files, self._input_paths())

    def __str__(self) -> str:
        title, headline, _, notes = self._summary()
        parts = ["\n".join([*self._notices(), f"{title}: {headline}", *notes])]
        parts += [f"{name}\n{table.text(MOST_ROWS_PRINTED)}" for name, table in self._tables().items() if table.rows]
        return document(parts, self._assumptions())

    @classmethod
    def _file_names(cls) -> list[str]:
        return [f"{cls._NOUN}.{suffix}" for suffix in ("json", "csv", "html", "xlsx")]

    @abstractmethod
    def _summary(self) -> Summary: ...

    @abstractmethod
    def _tables(self) -> dict[str, Table]:
        """For a reader, by title."""

    @abstractmethod
    def _flat_table(self) -> Table:
        """For a program, with the same columns every time."""

    @abstractmethod
    def _input_paths(self) -> list[str]: ...

    def _notices(self) -> list[str]:
        return []

    def _assumptions(self) -> list[str]:
        return []

    def _picture(self) -> "tuple[Map, bool] | None":
        """And whether it is large."""
        return None


@dataclass(frozen=True, eq=False, repr=False)
class PlanAnswer(Answer):
    """To a question about one plan in one study."""

    _study: Study
    _x: Integers

    def _basis(self) -> dict[str, Any]:
        study = self._study
        return {
            "case": study.case.name,
            **built_record(study.case, self._x),
            "options": study.recorded_options,
            "inputs": [{"role": file.role, "path": file.path, "sha256": file.sha256} for file in study.case.inputs],
            "assumptions": self._assumptions(),
            "warnings": input_warnings(study),
            **reading_record(study),
        }

    def _input_paths(self) -> list[str]:
        return [file.path for file in self._study.case.inputs]

    def _notices(self) -> list[str]:
        return reading_notices(self._study)

    def _assumptions(self) -> list[str]:
        return assumptions(self._study)


def prepare_to_save(kind: type[Answer], folder: str, inputs: list[str]) -> None:
    """Make sure, before any work is done, that the folder can take the files."""
    prepare_folder(folder, kind._file_names(), inputs)
