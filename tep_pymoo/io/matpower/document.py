"""What a MATPOWER file holds, before it is given any electrical meaning."""

from dataclasses import dataclass, field

from tep_pymoo.arrays import Floats, Integers

Cells = list[list[str | float]]
Field = Floats | str | Cells  # numbers are always a matrix, as in MATLAB


@dataclass(frozen=True, eq=False)
class Document:
    """The fields of `mpc`, in the file's order. A nested field has a dotted name, such as "reserves.zones"."""

    fields: dict[str, Field]
    column_names: dict[str, list[str]] = field(default_factory=dict)
    row_lines: dict[str, Integers] = field(default_factory=dict)  # the line of each row, for messages
    heading: str = ""  # the comments at the top, which hold the data's credit and licence
    skipped: tuple[str, ...] = ()  # fields of a .mat file that are neither numbers nor text

    def place(self, table: str, position: int) -> str:
        """Where a row stands in the file."""
        lines = self.row_lines.get(table, ())
        row = f"mpc.{table} row {position + 1}"
        return f"line {lines[position]} ({row})" if position < len(lines) else row

    def names(self, table: str) -> list[str]:
        """The texts of a cell array, whether it was written as a column or as a row."""
        cells = self.fields.get(table)
        if not isinstance(cells, list):
            return []
        values = cells[0] if len(cells) == 1 else [row[0] for row in cells]
        return [value.strip() if isinstance(value, str) else f"{value:.15g}" for value in values]
