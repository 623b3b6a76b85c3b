import json
import sys

import numpy as np
import pandapower as pp
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tep_pymoo.errors import InputError
from tep_pymoo.io.load import load_case
from tep_pymoo.io.pandapower import reader
from tep_pymoo.io.pandapower.reader import from_pandapower, read_pandapower_json
from tep_pymoo.io.pandapower.writer import pandapower_text
from tests.io.pandapower_nets.nets import net_named

seeded = settings(max_examples=15, derandomize=True, deadline=None, database=None)


@pytest.fixture(scope="module")
def text():
    return pp.to_json(net_named("small"))


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("json") / "grid.json"

    def write_and_read(content):
        content = json.dumps(content) if isinstance(content, dict) else content
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_pandapower_json(path)

    return write_and_read


@pytest.fixture(scope="module")
def clean(read, text):
    return read(text)


def with_cell(text, kind, column, value):
    document = json.loads(text)
    entry = document["_object"][kind]
    table = json.loads(entry["_object"])
    table["data"][0][table["columns"].index(column)] = value
    entry["_object"] = json.dumps(table)
    return document


def with_entry(text, name, value):
    document = json.loads(text)
    document["_object"][name] = value
    return document


@pytest.mark.parametrize("name", ["assorted", "case30"])
def test_a_file_gives_the_same_case_as_its_net(name, tmp_path):
    net = net_named(name)
    pp.to_json(net, str(tmp_path / "grid.json"))
    case, expected = load_case(tmp_path / "grid.json"), from_pandapower(net)
    assert (case.name, case.inputs[0].role, case.warnings) == ("grid", "case", expected.warnings)
    for table in ("buses", "generators", "branches", "dc_lines"):
        for column, values in getattr(expected, table).columns().items():
            same = values.tolist() if values.dtype in (object, bool) else pytest.approx(values, nan_ok=True)
            assert getattr(getattr(case, table), column).tolist() == same, column


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_windows_encodings(read, text, clean, encoding):
    assert read(text.replace("\n", "\r\n").encode(encoding)).fingerprint() == clean.fingerprint()


@pytest.fixture
def named_object(tmp_path, monkeypatch):
    """The signature of a class in a module that can be imported, and has not been."""
    (tmp_path / "named_by_a_file.py").write_text("class Thing: ...\n")
    monkeypatch.syspath_prepend(tmp_path)
    yield {"_module": "named_by_a_file", "_class": "Thing", "_object": "{}"}
    assert sys.modules.pop("named_by_a_file", None) is None


@pytest.mark.parametrize(
    "place",
    [
        lambda text, thing: with_entry(text, "extra", thing),
        lambda text, thing: with_entry(text, "_hidden", thing),
        lambda text, thing: with_entry(text, "name", json.dumps(thing)),
        lambda text, thing: with_entry(text, "std_types", {"line": {"a": [thing]}}),
        lambda text, thing: with_entry(text, "extra", {"_module": "numpy", "_class": "array", "_object": [thing]}),
        lambda text, thing: with_entry(text, "extra", thing | {"_class": "function", "_object": "Thing"}),
        lambda text, thing: with_cell(text, "bus", "name", thing),
        lambda text, thing: json.dumps(with_cell(text, "bus", "name", thing)).replace(
            '\\"_module', '\\"\\\\u005fmodule'
        ),
    ],
)
def test_a_named_class_is_refused_and_not_imported(read, text, named_object, place):
    with pytest.raises(InputError, match=r"grid\.json: .*named_by_a_file.*not allowed"):
        read(place(text, named_object))


def test_a_users_own_controller_is_left_out_and_not_imported(read, clean, named_object):
    net = net_named("small")
    pp.control.DiscreteTapControl(net, 2, 0.99, 1.01)
    case = read(with_cell(pp.to_json(net), "controller", "object", named_object))
    assert case.fingerprint() == clean.fingerprint()
    assert "named_by_a_file.Thing" in case.warnings[0]
    assert "named_by_a_file" not in pandapower_text(case, [])


def test_pandapowers_controllers_pass_through_to_the_export(read):
    net = net_named("small")
    pp.control.DiscreteTapControl(net, 2, 0.97, 1.01)
    case = read(pp.to_json(net))
    assert case.source.entries["controller"].empty
    assert "controllers are not run" in case.warnings[0]
    assert pp.from_json_string(pandapower_text(case, [])).controller.object[0].vm_lower_pu == 0.97


def test_a_table_cannot_come_from_another_file(read, text, tmp_path):
    document = json.loads(text)
    other = tmp_path / "loads.json"
    other.write_text(document["_object"]["load"]["_object"])
    document["_object"]["load"]["_object"] = str(other)
    with pytest.raises(InputError, match="load: the table is not stored in the file"):
        read(document)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: "", "not valid JSON at line 1"),
        (lambda text: '{"cost": 110}', "not a net"),
        (lambda text: '{"format": "tep-pymoo result"}', "an output of tep-pymoo"),
        (lambda text: "[" * 100_000, "nested more than"),
        (lambda text: with_entry(text, "extra", json.loads("[" * 70 + "]" * 70)), "extra: nested more than"),
        (lambda text: text.replace('"f_hz"', '"sn_mva": 1, "f_hz"'), "'sn_mva' appears twice"),
        (lambda text: text.replace('"load":', '"lead":'), "the table load is missing"),
        (lambda text: text.replace('"orient": "split"', '"orient": "split", "lines": true'), "'lines' is not allowed"),
        (lambda text: with_entry(text, "format_version", "1.6.0"), "must be 2.0 or later"),
        (lambda text: with_entry(text, "f_hz", "50"), "f_hz is '50'"),
        (lambda text: with_cell(text, "load", "in_service", "false"), 'load 0: in_service is "false"'),
        (lambda text: with_cell(text, "load", "bus", 10.5), "load 0: bus is 10.5"),
        (lambda text: with_cell(text, "load", "p_mw", "40,5"), "load 0: p_mw is"),
        (lambda text: with_cell(text, "bus", "geo", {"type": "dump"}), "bus 30: geo has the type 'dump'"),
    ],
)
def test_damage_is_named(read, text, damage, words):
    with pytest.raises(InputError, match=rf"(?s)grid\.json: .*{words}"):
        read(damage(text))


def test_a_file_past_the_size_limit_is_refused(read, text, monkeypatch):
    monkeypatch.setattr(reader, "MOST_BYTES", len(text) - 1)
    with pytest.raises(InputError, match="larger than the limit"):
        read(text)


@seeded
@given(st.data())
def test_a_cut_file_is_refused(read, text, data):
    with pytest.raises(InputError):
        read(text[: data.draw(st.integers(0, len(text) - 1))])


def assert_refused_or_unchanged(read, content, clean):
    try:
        case = read(content)
    except InputError:
        return
    assert case.fingerprint() == clean.fingerprint() or case.warnings != clean.warnings


@seeded
@given(st.randoms(use_true_random=False), st.sampled_from(["", *'x{}[]",:\\\0']))
def test_damaged_structure_never_gives_another_network_silently(read, text, clean, random, replacement):
    """Another digit makes another valid file, so the damage is to everything but the numbers."""
    at = random.choice([at for at, character in enumerate(text) if character not in "0123456789.-e \n"])
    assert_refused_or_unchanged(read, text[:at] + replacement + text[at + 1 :], clean)


@seeded
@given(st.data(), st.sampled_from(["text", [], {}, [1, 2], None, np.nan]))
def test_a_cell_of_the_wrong_kind_never_gives_another_network_silently(read, text, clean, data, value):
    net = net_named("small")
    kind = data.draw(st.sampled_from(["bus", "load", "gen", "ext_grid", "line", "trafo", "switch"]))
    column = data.draw(st.sampled_from([column for column in net[kind] if column not in ("name", "geo")]))
    assert_refused_or_unchanged(read, with_cell(text, kind, column, value), clean)


def test_names_stay_text_from_file_to_export(read):
    net = net_named("small")
    net.bus["name"] = names = ["<script>", "=1+1", '{"Süd": "变电站"}', "007"]
    case = read(pp.to_json(net))
    assert case.buses.name.tolist() == names
    assert pp.from_json_string(pandapower_text(case, [])).bus.name.to_dict() == net.bus.name.to_dict()
