"""Every example in the README and the docs runs, page by page, in an empty folder."""

import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from click.testing import CliRunner

import adrl
from adrl.cli import main
from tests.helpers.reference import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
# Later flags win, so these cut a long experiment short.
SHORTENED = {
    "train": "--total-steps 2000",
    "general.yaml": "--graphs covers/train/6 --steps-per-update 512",
    "bench": "--seeds 1 --steps 100 --workers 1",
    "reproduce": "--count 1",
    "--learning": "--seeds 1 --steps 100",
}


def run_command(line):
    words = shlex.split(line.replace("\\", "/"), comments=True)
    match [Path(words[0]).name, *words[1:]]:
        case ["adrl", *arguments]:
            run_adrl(arguments)
        case ["python", "train.py", *arguments]:
            run_adrl(["train", *arguments])
        case ["python", script, *arguments] if script.startswith("benchmarks/"):
            # Timing belongs in no test, so only its imports are tried.
            program = f"import {Path(script).stem}"
            subprocess.run([sys.executable, "-c", program], cwd=ROOT / "benchmarks", check=True)
        case ["python", script, *arguments] if script.endswith(".py"):
            subprocess.run([sys.executable, ROOT / script, *arguments], check=True)
        # What installs or tests is what CI runs, so here it is only held against the project.
        case ["make", *targets]:
            assert all(f"\n{target}:" in (ROOT / "Makefile").read_text() for target in targets)
        case ["pip", "install", *arguments]:
            project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
            extras = ",".join(re.findall(r"\[(.*?)\]", " ".join(arguments)))
            assert set(filter(None, extras.split(","))) <= set(project["optional-dependencies"])
        case _:
            assert words[0].endswith(("pytest", "activate")) or "venv" in words, line


def run_adrl(arguments):
    shortened = " ".join(flags for word, flags in SHORTENED.items() if word in arguments)
    if "--check" in arguments:
        shortened = ""
    elif arguments[0] == "bench" and not {"--tier", "--graphs"} & set(arguments):
        tier = "new-family" if "unseen" in arguments else "covers" if "2" in arguments else "hard"
        shortened += f" --tier {tier}"
    output = Path(arguments.pop()) if arguments[-2:-1] == [">"] and arguments.pop(-2) else None
    outcome = CliRunner().invoke(main, [*arguments, *shortened.split()], catch_exceptions=False)
    assert outcome.exit_code == 0, outcome.output
    assert "failed" not in outcome.stderr
    if output:
        output.write_text(outcome.stdout, "utf-8")


def run_block(language, code, names):
    if file := re.match(r"# (\S+\.(py|yaml))\n", code):
        Path(file[1]).write_text(code, "utf-8")
    elif language == "python":
        exec(code, names)
    elif language == "csv":
        Path("edges.csv").write_text(code, "utf-8")
        first, *_, last = (row.split(",") for row in code.splitlines()[1:])
        assert adrl.solve(adrl.load("edges.csv", entries=first[0], targets=last[1])).blocked
    elif language == "json":
        Path("instance.json").write_text(code, "utf-8")
        assert adrl.solve(adrl.load("instance.json")).blocked
    elif language in ("sh", "bat"):
        for line in code.splitlines():
            run_command(line)
    else:
        assert language in ("text", "bibtex"), f"Name this block's language:\n{code}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    run_command("python examples/small_domain.py collection.zip")
    names = {"__name__": "example"}
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        run_block(language, code, names)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text("utf-8"))
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
