"""A command replaces its own files in a folder, and nobody else's."""

import json
from pathlib import Path

import pytest

from tep_pymoo import InputError, TEPWarning
from tep_pymoo.io.folder import prepare_folder, write_results

OLD = {"plan.csv": "old plan\r\n", "network_2030.m": "old network", "contingencies.csv": "old outages"}
NEW = {"plan.csv": "new plan", "network.m": "new network"}


def write(folder, files, inputs=()):
    return write_results(folder, "result.json", {"format": "tep-pymoo result"}, files, inputs)


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes().decode() for path in folder.rglob("*.*")}


def test_an_earlier_study_goes_whole_and_other_files_stay(tmp_path):
    write(tmp_path, OLD)
    (tmp_path / "plan.csv").write_bytes(b"old plan\n")  # as version control may leave it
    for name in ("notes.txt", "network.json"):
        (tmp_path / name).write_text("mine")
    with pytest.warns(TEPWarning, match=r"network\.json is not part of these results"):
        write(tmp_path, NEW)
    found = contents(tmp_path)
    assert json.loads(found.pop("result.json"))["files"].keys() == NEW.keys()
    assert found == NEW | {"notes.txt": "mine", "network.json": "mine"}


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("network.m", "mine", "no earlier result here lists"),
        ("result.json", '{"mine": 1}', "no earlier result here lists"),
        ("plan.csv", "with my remarks", "has been changed"),
        ("network_2030.m", "with my changes", "has been changed"),
    ],
)
def test_what_is_not_ours_to_replace_is_refused(tmp_path, name, text, message):
    write(tmp_path, OLD)
    (tmp_path / name).write_text(text)
    before = contents(tmp_path)
    for attempt in (lambda: prepare_folder(tmp_path, ["result.json", *NEW]), lambda: write(tmp_path, NEW)):
        with pytest.raises(InputError, match=message):
            attempt()
    assert contents(tmp_path) == before


def test_commands_share_a_folder(tmp_path):
    write_results(tmp_path, "front.json", {}, {"front.csv": "points"})
    write_results(tmp_path, "comparison.json", {}, {"trials.csv": "trials"})
    write_results(tmp_path, "info.json", {}, {"candidates.csv": "rows", "shunts.csv": "banks"})
    others = contents(tmp_path)
    write(tmp_path, OLD | {"as-read/candidates.csv": "rows"})
    assert contents(tmp_path).items() > others.items()
    write(tmp_path, NEW)
    write_results(tmp_path, "info.json", {}, {"candidates.csv": "other rows"})
    assert {path.name for path in tmp_path.iterdir()} == {*others, "result.json", *NEW} - {"shunts.csv"}
    with pytest.raises(InputError, match=r"plan\.csv: the results would overwrite"):
        write_results(tmp_path, "info.json", {}, {"plan.csv": "another command's name"})


def test_a_record_vouches_for_nothing_outside_its_folder(tmp_path):
    record = write(tmp_path / "out", {"plan.csv": "kept"})[0]
    (tmp_path / "out" / "plan.csv").rename(tmp_path / "plan.csv")
    record.write_text(record.read_text().replace("plan.csv", "../plan.csv"))
    write(tmp_path / "out", NEW)
    assert (tmp_path / "plan.csv").read_text() == "kept"


def test_an_input_is_never_removed(tmp_path):
    write(tmp_path, OLD)
    with pytest.raises(InputError, match="this input is part of the results"):
        write(tmp_path, NEW, [str(tmp_path / "." / "network_2030.m")])


def test_a_result_that_lists_no_files_is_replaced(tmp_path):
    (tmp_path / "result.json").write_text('{"format": "tep-pymoo result", "options": {"case": "net.json"}}')
    for name in ("plan.csv", "report.html", "network.json"):
        (tmp_path / name).write_text("of version 0.1")
    write(tmp_path, NEW)
    assert contents(tmp_path).keys() == {"result.json", *NEW}


@pytest.mark.parametrize("failure", [OSError(5, "Input/output error"), KeyboardInterrupt()], ids=repr)
@pytest.mark.parametrize("failing_move", range(7))
def test_a_failure_at_any_move_leaves_the_old_study(tmp_path, monkeypatch, failing_move, failure):
    write(tmp_path, OLD)
    before, move, seen = contents(tmp_path), Path.replace, []

    def replace(source, target):
        seen.append({name: text for name, text in contents(tmp_path).items() if not name.startswith(".")})
        if len(seen) == failing_move + 1:
            raise failure
        return move(source, target)

    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(InputError if isinstance(failure, OSError) else KeyboardInterrupt):
        write(tmp_path, NEW)
    assert contents(tmp_path) == before
    assert all(found == before or "result.json" not in found for found in seen)  # what a crash would have left
