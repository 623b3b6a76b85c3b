"""The options that say where independent searches run."""

import argparse


def add_worker_options(group: "argparse._ArgumentGroup", tasks: str) -> None:
    group.add_argument("--jobs", type=int, default=1, metavar="N", help=f"run N {tasks} at a time; -1 for all cores")
    group.add_argument("--dask", metavar="ADDRESS", help=f"run the {tasks} on this Dask scheduler's workers")
