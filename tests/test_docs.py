"""Every example in the README, the docs and the docstrings runs, each page in an empty folder."""

import ast
import doctest
import inspect
import re
import runpy
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from click.testing import CliRunner
from PIL import Image

import adrl
import adrl_agents
import adrl_envs
from adrl.cli import main
from tests.helpers.reference import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PACKAGES = [adrl, adrl_envs, adrl_agents]
SOURCES = [path for each in PACKAGES for path in sorted(Path(each.__path__[0]).rglob("*.py"))]
# Its commands are neither random nor cut short, so the output that it shows is checked too.
VERBATIM = ROOT / "docs/tutorials/plan.md"
BLOCK = re.compile(r"^```(\S*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
# Later flags win, so these cut a long experiment short.
SHORTENED = {
    "train": "--total-steps 2000",
    "general.yaml": "--graphs covers/train/6 --steps-per-update 512",
    "bench": "--seeds 1 --steps 100 --workers 1",
    "reproduce": "--count 1",
    "--learning": "--seeds 1 --steps 100",
}


def name_of(path):
    return path.relative_to(ROOT).as_posix()


def run_command(line):
    words = shlex.split(line.replace("\\", "/"), comments=True)
    match [Path(words[0]).name, *words[1:]]:
        case ["adrl", *arguments]:
            run_adrl(arguments, status=3 if "status 3" in line else 0)
        case ["python", "train.py", *arguments]:
            run_adrl(["train", *arguments])
        case ["python", script, *arguments] if script.startswith("benchmarks/"):
            # Timing belongs in no test, so only its imports are tried.
            program = f"import {Path(script).stem}"
            subprocess.run([sys.executable, "-c", program], cwd=ROOT / "benchmarks", check=True)
        case ["python", "docs/images/draw.py"]:
            pass  # It would write into the repository. The pictures have a test of their own.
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


def run_adrl(arguments, status=0):
    shortened = " ".join(flags for word, flags in SHORTENED.items() if word in arguments)
    if "--check" in arguments:
        shortened = ""
    elif arguments[0] == "bench" and not {"--tier", "--graphs"} & set(arguments):
        tier = "new-family" if "unseen" in arguments else "covers" if "2" in arguments else "hard"
        shortened += f" --tier {tier}"
    output = Path(arguments.pop()) if arguments[-2:-1] == [">"] and arguments.pop(-2) else None
    outcome = CliRunner().invoke(main, [*arguments, *shortened.split()], catch_exceptions=False)
    assert outcome.exit_code == status, outcome.output
    assert "failed" not in outcome.stderr
    if output:
        output.write_text(outcome.stdout, "utf-8")
    print(outcome.output)


def run_block(language, code, names):
    if file := re.match(r"# (\S+\.(py|yaml))\n", code):
        Path(file[1]).write_text(code, "utf-8")
        sys.modules.pop(Path(file[1]).stem, None)  # Another page may have used the same name.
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
        assert language in ("text", "bibtex", "{eval-rst}"), f"Name this block's language:\n{code}"


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    if page.parent.name != "tutorials":  # A tutorial makes all that it needs.
        run_command("python examples/small_domain.py collection.zip")
    names, printed = {"__name__": "example"}, ""
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        run_block(language, code, names)
        printed = capsys.readouterr().out or printed
        if page == VERBATIM and language == "text":
            assert [line for line in code.splitlines() if line.strip(". ") not in printed] == []


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text("utf-8"))
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_contents_list_every_page():
    contents = ROOT / "docs/index.md"
    listed = re.findall(r"\]\((.*?)\)", contents.read_text("utf-8"))
    assert {(contents.parent / path).resolve() for path in listed} == set(PAGES) - {contents}


def examples_in(path):
    """Parse the source, which also finds the docstring of a constant such as `one_rule`."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        match node:
            case ast.Constant(str(text)) if ">>> " in text:
                yield doctest.DocTestParser().get_doctest(
                    text, {}, path.stem, str(path), node.lineno - 1
                )


@pytest.mark.parametrize(
    "path", [path for path in SOURCES if ">>> " in path.read_text("utf-8")], ids=name_of
)
def test_the_docstrings_examples_run(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(verbose=False)
    for example in examples_in(path):
        runner.run(example)
    assert runner.tries > 0
    assert runner.failures == 0


@pytest.mark.parametrize("package", PACKAGES, ids=lambda package: package.__name__)
def test_each_public_function_has_an_example_that_calls_it(package):
    def has_example(name):
        examples = doctest.DocTestParser().get_examples(getattr(package, name).__doc__ or "")
        return any(f"{name}(" in example.source for example in examples)

    functions = [name for name in package.__all__ if inspect.isfunction(getattr(package, name))]
    assert functions
    assert [name for name in functions if not has_example(name)] == []


def test_the_pictures_can_be_drawn_again(tmp_path):
    runpy.run_path(ROOT / "docs/images/draw.py")["draw"](tmp_path)
    for name in ("game.png", "episode.gif"):
        with Image.open(tmp_path / name) as drawn, Image.open(ROOT / "docs/images" / name) as kept:
            assert (drawn.size, drawn.n_frames) == (kept.size, kept.n_frames)
