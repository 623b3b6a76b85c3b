#!/usr/bin/env python3
"""Run the project from a clone. The first call installs the locked packages into .venv.

python dev.py solve garver-a1    or any other arguments of tep-pymoo
python dev.py install            only install, with the tools for development
python dev.py test               the tests; further arguments go to pytest
python dev.py benchmark          the benchmarks, likewise
python dev.py lint               ruff, mypy, and the layers of the imports
python dev.py docs               build the manual as a site, in site/
python dev.py wheel              build, in dist/, a wheel whose solvers need no compiling
python dev.py lock               rewrite requirements.lock after a change of dependencies
python dev.py lowest             try the lowest versions that pyproject.toml allows, in a scratch environment
"""

import hashlib
import json
import os
import re
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
LOCK = ROOT / "requirements.lock"
try:
    from pip import __version__ as pip_version
except ImportError:
    pip_version = "0"
HAS_PIP = int(pip_version.partition(".")[0]) >= 23  # that can serve the environment, which then starts seconds sooner
PIP = (Path(sys.executable), "-m", "pip", "--python", PYTHON) if HAS_PIP else (PYTHON, "-m", "pip")
TOOLS = "dev,dask,docs"
INTERRUPTED = 130


def run(program: str | Path, *arguments: object, **options: object) -> int:
    """A module of the environment, or the path of a script, which alone decides what Ctrl-C means."""
    start = [program] if isinstance(program, Path) else [PYTHON, "-m", program]
    with subprocess.Popen([*start, *map(str, arguments)], **options) as process:
        while True:
            try:
                return process.wait()
            except KeyboardInterrupt:
                continue


def output_of(*command: object, **options: object) -> str:
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, cwd=ROOT, **options)
    return done.stdout if done.returncode == 0 else sys.exit(done.returncode)


def uv(*arguments: object, **variables: str) -> int:
    """With the index that pip is set to use, since uv reads none of pip's settings."""
    settings = dict(re.findall(r"^\S+\.([\w-]+)='(.*)'$", output_of(*PIP, "config", "list"), re.MULTILINE))
    own = {"index-url": "UV_DEFAULT_INDEX", "no-index": "UV_OFFLINE", "cert": "SSL_CERT_FILE", "proxy": "ALL_PROXY"}
    environment = {own[name]: settings[name] for name in own if name in settings} | dict(os.environ) | variables
    quiet = () if sys.stderr.isatty() else ("-q",)
    return run("uv", *arguments, "--python", PYTHON, *quiet, cwd=ROOT, stdout=sys.stderr, env=environment)


def install(extras: str) -> None:
    """Only where the environment lacks these extras, or the dependencies have changed."""
    digest = hashlib.sha256(LOCK.read_bytes() + (ROOT / "pyproject.toml").read_bytes()).hexdigest()[:16]
    if any(ENVIRONMENT.glob(f"installed-{digest}-{extras or '*'}")):
        return
    print("Installing into .venv, once.", file=sys.stderr)
    if not any(ENVIRONMENT.glob("installed-*")):
        venv.create(ENVIRONMENT, symlinks=os.name != "nt", with_pip=not HAS_PIP)
    # Most modules are never imported, so the bytecode is left to Python, unless the tools will be run without it.
    bytecode = "--compile" if extras and sys.dont_write_bytecode else "--no-compile"
    options, project = ("install", bytecode, "-c", LOCK.name), ("pip", "-e", f".[{extras}]" if extras else ".")
    pip = (*PIP, *options, "-q", "--disable-pip-version-check")
    status = run(*pip, "uv", cwd=ROOT, stdout=sys.stderr) or uv("pip", *options, *project)
    if 0 < status < INTERRUPTED:
        print("uv could not install, so pip will try.", file=sys.stderr)
        status = run(*pip, *project, cwd=ROOT, stdout=sys.stderr)
    if status:
        sys.exit(status)
    (ENVIRONMENT / f"installed-{digest}-{extras or 'core'}").touch()


def build_wheel() -> int:
    """With the solvers for this kind of processor, both with AVX2 and without."""
    install("")
    files = set()
    for no_avx in ("", "1"):
        environment = os.environ | {"TEP_PYMOO_NO_AVX": no_avx}
        compiled = output_of(PYTHON, "-m", "tep_pymoo", "compile", "--json", env=environment)
        files.update(json.loads(compiled)["files"])
    if not (status := uv("build", "--wheel", TEP_PYMOO_SHIP=os.pathsep.join(sorted(files)))):
        print(max((ROOT / "dist").glob("*.whl"), key=lambda wheel: wheel.stat().st_mtime))
    return status


def try_lowest(*arguments: str) -> int:
    """Run the smoke tests, or those given, on the lowest version of each direct dependency."""
    install(TOOLS)
    with tempfile.TemporaryDirectory() as folder:
        python = Path(folder) / PYTHON.relative_to(ENVIRONMENT)
        add = ("uv", "pip", "install", "--python", python)
        for step in (
            ("uv", "venv", "-q", "--python", PYTHON, folder),
            (*add, "--resolution", "lowest-direct", "-r", "pyproject.toml", "--extra", "dask"),
            (*add, "-q", "--no-deps", "-e", "."),
            (*add, "-q", "pytest"),
        ):
            if status := run(*step, cwd=ROOT):
                return status
        # Old versions warn of each other's deprecations, and this numba must compile for itself.
        tests = [python, "-m", "pytest", "-W", "ignore", *(arguments or ["tests/smoke.py"])]
        return subprocess.call(tests, cwd=ROOT, env=os.environ | {"TEP_PYMOO_CACHE": str(Path(folder) / "code")})


def main(command: str = "--help", *arguments: str) -> int:
    chosen = any((ROOT / argument.partition("::")[0]).exists() for argument in arguments)
    lock = ("uv", "pip", "compile", "pyproject.toml", "--all-extras", "--universal", "--python-version", "3.11")
    tools = {
        "install": [],
        "test": [("pytest", "-n", "auto", "--maxprocesses", "4", "--dist", "worksteal", *arguments)],
        "benchmark": [("pytest", *(() if chosen else ("benchmarks",)), *arguments)],
        "lint": [
            ("ruff", "check"),
            ("ruff", "format", "--check"),
            ("mypy",),
            (PYTHON.with_name("lint-imports"), "--no-cache"),
        ],
        "docs": [("mkdocs", "build", *arguments)],
        "lock": [(*lock, "--no-header", "--no-annotate", "-q", "-o", LOCK, *arguments)],
    }
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or every start would parse all of numpy and numba anew
    if command == "wheel":
        return build_wheel()
    if command == "lowest":
        return try_lowest(*arguments)
    if command not in tools:
        install("")
        return run("tep_pymoo", command, *arguments)
    if command != "lock" or not PYTHON.exists():
        install(TOOLS)
    return max((run(*step, cwd=ROOT) for step in tools[command]), default=0)


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("tep-pymoo needs Python 3.11 or later.")
    try:
        sys.exit(main(*sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
