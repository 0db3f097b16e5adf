"""Follow docs/tutorial.md as a reader would: save its files, run its commands, compare output."""

import re
import shlex
import subprocess
import sys

import pandas as pd
import pytest

from condflex.paths import workflow_root

PAGE = (workflow_root() / "docs" / "tutorial.md").read_text(encoding="utf-8")
# The name under which the text says to save a fenced block, its language, and its content.
BLOCK = re.compile(r"(?:as\s`([\w.]+)`:\n\n)?^```(\w+)\n(.*?)^```$", re.M | re.S)
PROGRAMS = {"python": [sys.executable], "condflex": [sys.executable, "-m", "condflex"]}
NUMBER = re.compile(r"\d[\d,]*(?:\.\d+)?")


def follow(folder):
    """Yield each command's output with what the page shows of it."""
    printed = ""
    for name, language, content in BLOCK.findall(PAGE):
        if name:
            (folder / name).write_text(content, encoding="utf-8")
        elif language == "sh":
            program, *words = shlex.split(content)
            words += ["--cores", "1"] if words[0] == "run" else []
            done = subprocess.run(
                [*PROGRAMS[program], *words], cwd=folder, capture_output=True, text=True
            )
            printed = done.stdout + done.stderr
            assert done.returncode == 0, printed
        else:
            assert language == "text", f"the page does not say what to do with:\n{content}"
            yield printed, content
    yield printed, ""


def words_and_numbers(line):
    numbers = [float(it.replace(",", "")) for it in NUMBER.findall(line)]
    return NUMBER.sub("#", line).split(), numbers


def test_the_tutorial_runs_and_its_conclusions_hold(tmp_path):
    for printed, shown in follow(tmp_path):
        lines = [words_and_numbers(line) for line in printed.splitlines()]
        for words, numbers in map(words_and_numbers, shown.splitlines()):
            # Training differs a little between machines.
            assert (words, pytest.approx(numbers, rel=0.05, abs=1)) in lines, printed
    assert "set point combined cycle" in printed

    levels = pd.read_csv(tmp_path / "results/costs/reliability.csv", index_col="reliability")
    assert 0.002 < levels["mean_cost"][0.98] / levels["mean_cost"][0.9] - 1 < 0.01
    hours = pd.read_csv(tmp_path / "results/costs/schedules.csv")
    corridor = hours[hours["limiting_line"].str.startswith("coast-city", na=False)]
    assert len(hours) == 201 and corridor["limiting_outage"].str.startswith("coast-city").all()
