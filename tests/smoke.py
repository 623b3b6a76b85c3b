"""One real use of each dependency. `python dev.py lowest` runs this file, and the ordinary tests leave it out."""

import json
from pathlib import Path

import openpyxl
import pandapower.networks
import pytest

from tep_pymoo.cli.main import main
from tests.io.psse_files.samples import Sample


@pytest.fixture
def command(capsys):
    def run(*arguments):
        assert main([*map(str, arguments), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def test_the_kernel_ipopt_and_the_report(command, tmp_path):
    result = command("solve", "garver-a1", "--seed", 1, "--out", tmp_path)
    assert (result["cost"], result["verified"]) == (110, True)
    assert "<img" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_terminal_tables(capsys):
    assert main(["info", "garver-a1"]) == 0
    assert "garver" in capsys.readouterr().out


def test_pymoos_own_algorithm(command):
    assert command("solve", "garver-a1", "--algorithm", "ga", "--seed", 1, "--target", 200)["cost"] <= 200


def test_highs(command):
    assert command("prove", "garver-a1")["lower_bound"] == pytest.approx(110)


def test_processes_and_dask(command, tmp_path):
    from distributed import LocalCluster

    study = ("compare", "garver-a1", "--sampling", "overload", "--trials", 2)
    assert command(*study, "--jobs", 2, "--out", tmp_path)["rows"][0]["trials"] == 2
    loopback = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, processes=False, **loopback) as cluster:
        assert command(*study, "--dask", cluster.scheduler_address)["rows"][0]["trials"] == 2


def test_pandapower(command, tmp_path):
    pandapower.to_json(pandapower.networks.case9(), tmp_path / "net.json")
    assert command("check", tmp_path / "net.json", "--out", tmp_path / "out")["feasible"]
    net = pandapower.from_json(tmp_path / "out/network.json")
    pandapower.runpp(net, numba=False)
    assert net.res_load.p_mw.sum() == pytest.approx(315)


def test_powerio(command):
    assert command("info", Path(__file__).parent / "io" / "exchange_files" / "grid.uct")["buses"] == 6


def test_a_code_page_and_a_workbook(command, tmp_path):
    (tmp_path / "grid.raw").write_text(Sample().text().replace("Mill", "Мельница"), encoding="cp1251")
    book = openpyxl.Workbook()
    for row in (("from_bus", "to_bus", "cost"), (2, 6, 10)):
        book.active.append(row)
    book.save(tmp_path / "new.xlsx")
    result = command("info", tmp_path / "grid.raw", "--candidates", tmp_path / "new.xlsx")
    assert (result["load_mw"], result["candidates"]) == (130, 1)
