"""Compile every solver now, for an image, a shared install or a cluster."""

import argparse
import time

from tep_pymoo.cli.options import add_output
from tep_pymoo.cli.output import Output
from tep_pymoo.errors import TEPError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_output(parser)


def run(_: argparse.Namespace) -> Output:
    from tep_pymoo.opf.native import loader, store
    from tep_pymoo.studies.precompile import compile_everything

    began, solvers = time.monotonic(), compile_everything()
    files = {solver.name: solver.files() for solver in solvers}
    if unkept := [name for name, kept in files.items() if not kept]:
        tried = " or ".join(map(str, store.folders()))
        raise TEPError(
            f"no code was kept for {', '.join(unkept)}. Is there room, and the right to write, in {tried}? "
            "TEP_PYMOO_CACHE names another folder"
        )
    paths = [path for kept in files.values() for path in kept]
    record = {"processor": loader.processor(), "files": list(map(str, paths)), "seconds": time.monotonic() - began}
    folders = " and ".join(sorted({str(path.parent) for path in paths}))
    return Output(lambda: record, lambda: f"The solvers are compiled for {record['processor']}, in {folders}")
