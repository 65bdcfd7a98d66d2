import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from click.testing import CliRunner

from truncbench._cli import main

EXAMPLE = Path(__file__).parents[2] / "examples" / "plugin"
METHOD, PROBLEM = (EXAMPLE / "truncbench_example" / f"{name}.py" for name in ("uniform", "bursts"))
BOASTFUL = """
import numpy as np
import truncbench as tb

class Boastful(tb.Method):
    "[bold]Flat[/bold] \\x1b[2J"
    name = "boastful\\x1b(31m"
    def distribution(self, truncation):
        return tb.Estimate(np.full(len(truncation), 1 / len(truncation)), 1e-9)

class Unborn(tb.Problem):
    name = "unborn"
    def validate(self):
        raise KeyError("rate")
"""


def invoke(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False, color=True)


@pytest.fixture
def write(tmp_path):
    def written(name, text):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return written


def test_list_shows_parameters_summaries_and_formats():
    result = invoke("list", "--plugin", PROBLEM)
    assert (result.exit_code, result.stderr) == (0, "")
    for text in ("anchored", "mmc[arrival=4.5,service=1,servers=5]", "M/M/c", "bursts[rate=1.5]", "at a time", ".tra"):
        assert text in result.stdout


def test_list_reports_a_broken_file_and_shows_the_rest_as_text(write):
    result = invoke("list", "--plugin", write("bad.py", "import nowhere"), "--plugin", write("good.py", BOASTFUL))
    assert result.exit_code == 0
    assert "bad.py failed to import: ModuleNotFoundError" in result.stderr
    assert "[bold]Flat[/bold] \\x1b[2J" in result.stdout
    assert "boastful\\x1b(31m" in result.stdout


def test_the_example_plugin_is_short_and_passes():
    assert len(METHOD.read_text().splitlines()) <= 15
    assert len(PROBLEM.read_text().splitlines()) <= 20
    result = invoke("check", METHOD, "bursts[rate=4]", "--plugin", PROBLEM)
    assert result.exit_code == 0
    assert "method uniform: passed" in result.stdout
    assert "problem bursts[rate=4]: passed" in result.stdout


def test_failures_exit_1_and_do_not_stop_the_other_checks(write):
    result = invoke("check", write("bad.py", "\n1 / 0"), write("boastful.py", BOASTFUL), "mmc")
    assert result.exit_code == 1
    for text in ("ZeroDivisionError: division by zero (line 2)", "at most 1e-09", "KeyError", "problem mmc: passed"):
        assert text in result.stdout
    assert "\x1b" not in result.stdout


def test_a_model_file_is_checked_with_its_options(write):
    result = invoke("check", write("chain.csv", "0,1\n1,0\n"), "--kind", "rates")
    assert result.exit_code == 0
    assert "chain.csv" in result.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["ratoi"], "The known methods are anchored"),
        (["ratio[normalize=no]"], "normalize"),
        (["gm1[high=1]"], "unstable"),
        (["missing.py"], "missing.py does not exist"),
        (["missing.xml"], "missing.xml does not exist"),
        (["exit", "--set", "k=1"], "do not apply to exit"),
    ],
)
def test_bad_input_exits_2(arguments, message):
    result = invoke("check", *arguments)
    assert result.exit_code == 2
    assert message in result.stderr


def test_entry_points_are_found_beside_one_that_is_broken(write, tmp_path):
    groups = tomllib.loads((EXAMPLE / "pyproject.toml").read_text())["project"]["entry-points"]
    groups["truncbench.methods"]["absent"] = "nowhere:Absent"
    lines = [line for group, points in groups.items() for line in (f"[{group}]", *map(" = ".join, points.items()))]
    write("example-1.dist-info/entry_points.txt", "\n".join(lines))
    write("example-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: example\nVersion: 1\n")
    environment = os.environ | {"PYTHONPATH": f"{tmp_path}{os.pathsep}{EXAMPLE}", "PYTHONDONTWRITEBYTECODE": "1"}

    def run(*arguments):
        command = [sys.executable, "-m", "truncbench", *arguments]
        return subprocess.run(command, env=environment, capture_output=True, text=True)

    listed, checked = run("list"), run("check", "absent", "uniform", "bursts")
    assert (listed.returncode, checked.returncode) == (0, 1)
    assert "'absent' (nowhere:Absent) failed to import" in listed.stderr
    assert "uniform" in listed.stdout
    assert checked.stdout.count(": passed") == 2
    assert "method absent: FAILED" in checked.stdout


def test_a_broken_plugin_option_fails_the_check_but_not_its_subject(write):
    result = invoke("check", "mmc", "--plugin", write("bad.py", "import nowhere"))
    assert result.exit_code == 1
    assert "problem mmc: passed" in result.stdout


def test_a_plugin_that_ends_its_process_fails_and_the_rest_are_checked(write):
    source = """
import os
import truncbench as tb

class Stops(tb.Method):
    name = "stops"
    def distribution(self, truncation):
        os._exit(0)

class Killed(tb.Problem):
    name = "killed"
    def states(self, level):
        os.kill(os.getpid(), 9)
"""
    result = invoke("check", write("fatal.py", source), "mmc")
    assert result.exit_code == 1
    for text in ("method stops: FAILED", "exited with status 0", "problem killed: FAILED", "SIGKILL", "mmc: passed"):
        assert text in result.stdout
