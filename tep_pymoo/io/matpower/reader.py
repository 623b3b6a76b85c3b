"""Reading a MATPOWER case from a .m or a .mat file."""

import os
from pathlib import Path

from tep_pymoo.io.matpower.convert import to_case
from tep_pymoo.io.matpower.statements import interpret
from tep_pymoo.io.text import decode, read_input
from tep_pymoo.network.case import Case


def read_matpower(path: str | os.PathLike[str]) -> Case:
    """The case in a file, which is never run as code. Raises `InputError` with the line and cause of each problem."""
    data, record = read_input(path, "case")
    document = interpret(decode(data, str(path)), str(path))
    return to_case(document, str(path), Path(path).name).replace(inputs=(record,))
