"""Reading a MATPOWER case from a .m or a .mat file."""

import os
from pathlib import Path

from tep_pymoo.io.matpower.convert import to_case
from tep_pymoo.io.matpower.mat_file import read_mat
from tep_pymoo.io.matpower.statements import interpret
from tep_pymoo.io.text import decode, read_input
from tep_pymoo.network.case import Case


def read_matpower(path: str | os.PathLike[str]) -> Case:
    """The case in a file, which is never run as code. Raises `InputError` with the line and cause of each problem."""
    data, record = read_input(path, "case")
    source, is_binary = str(path), Path(path).suffix.lower() == ".mat"
    document = read_mat(data, source) if is_binary else interpret(decode(data, source), source)
    return to_case(document, source, Path(path).name).replace(inputs=(record,))
