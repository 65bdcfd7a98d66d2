"""Specs, parameters and the three ways to register a plugin."""

import pytest

import truncbench as tb
from truncbench._registry import available, catalogue, load_plugin_file, names

PLUGIN = """
import truncbench as tb

class Flat(tb.Method):
    name = "flat"
    power: int = 2
    loud: bool = False
"""


@pytest.mark.parametrize(
    ("spec", "shown"),
    [("gm1", "gm1"), (" toggle-switch[ death=1.0, birth=9e1 ] ", "toggle-switch[birth=90,death=1]"), ("gm1[]", "gm1")],
)
def test_a_spec_has_one_spelling(spec, shown):
    assert tb.load_problem(spec).spec == shown


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("gm2", "Did you mean gm1.*toggle-switch"),
        ("gm1[low=1]", "no parameter 'low'. Its parameters are high, service"),
        ("gm1[high=nan]", "high must be a finite number"),
        ("gm1[high=__import__('os')]", "high must be a finite number"),
        ("gm1[high]", "key=value"),
        ("gm1[high=3,high=4]", "twice"),
        ("gm1[high=3", "Cannot read the spec"),
        ("absent.xml", "absent.xml does not exist"),
    ],
)
def test_a_bad_spec_names_its_fault(spec, message):
    with pytest.raises(tb.InputError, match=message):
        tb.load_problem(spec)


def test_the_decorator_registers_and_protects_the_built_in_names():
    @tb.register
    class Mine(tb.Method):
        name = "mine"

    assert isinstance(tb.load_method("mine"), Mine)
    with pytest.raises(tb.InputError, match="already a method named 'ratio'"):
        tb.register(type("Ratio", (tb.Method,), {"name": "ratio"}))


def test_a_plugin_file_needs_no_decorator(tmp_path):
    (tmp_path / "flat.py").write_text(PLUGIN)
    load_plugin_file(tmp_path / "flat.py")
    assert tb.load_method("flat[power=3,loud=True]").parameters == {"power": 3, "loud": True}
    with pytest.raises(tb.InputError, match="power must be a whole number"):
        tb.load_method("flat[power=2.5]")


def test_a_plugin_file_imports_its_neighbour_in_a_worker_too(tmp_path):
    (tmp_path / "flat_neighbour.py").write_text("def flat(size):\n    return [1 / size] * size\n")
    task = "    def distribution(self, truncation):\n        return tb.Estimate(flat(len(truncation)))\n"
    (tmp_path / "flat.py").write_text("from flat_neighbour import flat\n" + PLUGIN + task)
    study = tb.compare(["mmc"], ["flat"], [40], plugins=[tmp_path / "flat.py"], repeat=1, progress=False)
    assert [row["status"] for row in study.rows] == ["ok"]


def test_a_broken_plugin_file_names_the_line_and_registers_nothing(tmp_path):
    (tmp_path / "flat.py").write_text(PLUGIN + "tb.register(Flat)\n1 / 0\n")
    with pytest.raises(tb.InputError, match=r"ZeroDivisionError.*line 9"):
        load_plugin_file(tmp_path / "flat.py")
    assert "flat" not in names("method")


def test_a_broken_entry_point_leaves_the_others_working(tmp_path, monkeypatch):
    folder = tmp_path / "broken-1.dist-info"
    folder.mkdir()
    (folder / "METADATA").write_text("Name: broken\nVersion: 1\n")
    (folder / "entry_points.txt").write_text("[truncbench.methods]\nbroken = no_such_module:Method\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(catalogue, "_installed", catalogue._installed.__wrapped__)
    working, broken = available("method")
    assert "ratio" in working and "broken" not in working
    assert len(broken) == 1 and "no_such_module" in broken[0]


def test_the_spec_of_a_model_file_loads_the_same_chain(tmp_path):
    pytest.importorskip("antimony")
    path = tmp_path / "sinks.ant"
    path.write_text("S => X; k*S; X => A + B; X; k = 2; S = 3; X = 0; A = 0; B = 0")
    first = tb.load_problem(path, tb.ReadOptions(parameters={"k": 5}, fix=("S",), drop=("A", "B")))
    again = tb.load_problem(first.spec)
    assert (again.spec, again.fingerprint(), again.coordinates) == (first.spec, first.fingerprint(), ("X",))
