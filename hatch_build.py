"""Puts compiled solvers into the wheel, where `dev.py wheel` names them. Any other build is pure Python."""

import os
import sysconfig
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class ShipSolvers(BuildHookInterface):
    def initialize(self, version: str, build_data: dict) -> None:
        if not (files := os.environ.get("TEP_PYMOO_SHIP")):
            return
        for file in files.split(os.pathsep):
            build_data["force_include"][file] = f"tep_pymoo/opf/native/shipped/{Path(file).name}"
        # The code is linked when it is loaded, and so needs no one version of Python or of the C library.
        platform = sysconfig.get_platform().replace("linux", "manylinux_2_17").replace("-", "_").replace(".", "_")
        build_data["tag"] = f"py3-none-{platform}"
