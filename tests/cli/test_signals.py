"""Ctrl-C while the command starts."""

import subprocess
import sys

import pytest

INTERRUPTED_IMPORT = """
import signal, sys
from tep_pymoo.__main__ import main

class Finder:
    def find_spec(self, name, *_):
        if name == {module!r}:
            try:
                signal.raise_signal(signal.SIGINT)
            except BaseException as error:  # as extension modules do
                raise ImportError(name) from error

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Finder())
sys.argv[1:] = ["solve", "garver-a1"]
sys.exit(main())
"""


@pytest.mark.parametrize("module", ["tep_pymoo.cli.output", "numpy.linalg"])
def test_ctrl_c_during_an_import_ends_the_command_without_a_traceback(module):
    command = [sys.executable, "-c", INTERRUPTED_IMPORT.format(module=module)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (130, "", "tep-pymoo: error: interrupted\n")
