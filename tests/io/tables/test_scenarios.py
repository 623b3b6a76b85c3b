import pandas as pd
import pytest

from tep_pymoo import InputError, TEPProblem
from tests.io.samples import THREE_BUSES, load_text
from tests.io.tables.reading import read_scenarios
from tests.io.tables.town import TOWN


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "s.csv").write_text(text, encoding="utf-8")
        return read_scenarios(tmp_path / "s.csv", load_text(tmp_path, THREE_BUSES))

    return read


def plain(scenarios):
    return [(each.name, each.load_scale.tolist(), each.gen_scale.tolist()) for each in scenarios]


def test_a_row_for_one_bus_overrides_the_row_for_all_wherever_it_stands(read):
    case, scenarios = read("Scenario;Bus;Load scale;Gen scale\npeak;30;;0,1\nbase;;;\npeak;;120%;0,9\n")
    assert plain(scenarios) == [("peak", [1, 1.2, 1.2], [0.1, 0.9, 0.9]), ("base", [1, 1, 1], [1, 1, 1])]
    assert case.inputs[-1].role == "scenarios"


def test_a_frame_with_years_as_names_and_only_one_scale(tmp_path):
    frame = pd.DataFrame({"scenario": [2030.0, 2040.0], "load_scale": [1.1, 0]})
    case, scenarios = read_scenarios(frame, load_text(tmp_path, THREE_BUSES))
    assert (plain(scenarios), len(case.inputs)) == ([("2030", [1.1] * 3, [1] * 3), ("2040", [0] * 3, [1] * 3)], 1)


def test_every_bad_row_is_reported_at_once(read):
    with pytest.raises(InputError) as error:
        read("scenario,bus,load_scale\npeak,,1\npeak,,2\nPeak.,10,1\n,,1\na,7,1\nb,,-1\nc,,high\n?,,6\n")
    causes = ["row 2 already", "spelled 'peak'", "is empty", "no such bus", "from 0", "not a number", "remove the row"]
    for number, (line, cause) in enumerate(zip(str(error.value).split("\n")[1:], causes, strict=True), 3):
        assert line.startswith(f"  row {number}: ")
        assert cause in line


def test_a_percentage_is_never_taken_for_a_factor_in_silence(read):
    with pytest.raises(InputError, match="a rise or a share"):
        read("scenario,load_scale\npeak,+20%")
    with pytest.raises(InputError, match="like factors"):
        read("scenario,load_scale (%),gen_scale\npeak,1.2,1")
    assert "write 120%" in read("scenario,load_scale,gen_scale\npeak,120,120")[0].warnings[0]
    assert "meant as MW?" in read("scenario,bus,load_scale\nnew plant,30,120")[0].warnings[0]


@pytest.mark.parametrize(("row", "load"), [("peak,12,350", "105,000"), ("peak,,110", "88,000")])
def test_a_scale_that_no_generation_could_serve_is_refused(saved, row, load):
    with pytest.raises(InputError, match=f"row 2: is .* meant as MW.* {load} MW, and all generators together give 950"):
        read_scenarios(saved(f"scenario,bus,load_scale / {row}"), TOWN)


def test_timestamps_name_scenarios():
    frame = pd.DataFrame({"scenario": pd.date_range("2030-01-15", periods=2, freq="18h"), "load_scale": 1})
    assert [state.scenario.name for state in TEPProblem(scenarios=frame).states] == [
        "2030-01-15",
        "2030-01-15 18:00:00",
    ]
