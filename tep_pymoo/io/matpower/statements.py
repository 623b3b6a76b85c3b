"""The assignments of a MATPOWER file."""

import re

import numpy as np

from tep_pymoo.io.matpower.document import Document, Field


def interpret(text: str, source: str) -> Document:
    names = {table: line.split() for line, table in re.findall(r"%column_names%(.*)\nmpc\.(\w+)", text)}
    fields: dict[str, Field] = {}
    for name, body in re.findall(r"mpc\.(\w+) = (\[[^\]]*\]|[\d.]+)", re.sub("%.*", "", text)):
        rows = [row.split() for row in re.split("[;\n]", body.strip("[]")) if row.strip()]
        fields[name] = np.array(rows, dtype=float)
    return Document(fields, names)
