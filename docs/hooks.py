"""Fit plain Markdown to Sphinx, so that pages and docstrings need no markup of Sphinx's own."""

import importlib
import re
from collections.abc import Iterator
from pathlib import Path

from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.ext.napoleon import GoogleDocstring
from sphinx.util import logging

README = Path(__file__).parent.parent / "README.md"
PACKAGES = [importlib.import_module(name) for name in ("adrl", "adrl_envs", "adrl_agents")]


def setup(app: Sphinx) -> None:
    load_lazy_names()
    app.connect("env-check-consistency", check_reference)
    app.connect("source-read", adapt_page)
    app.connect("autodoc-process-docstring", adapt_docstring)
    app.connect("sphinx-click-process-description", adapt_help)
    app.connect("sphinx-click-process-options", adapt_help)
    app.add_lexer("csv", TextLexer)


def load_lazy_names() -> None:
    """Autodoc silently skips a name that its package would import on first use."""
    for package in PACKAGES:
        vars(package).update({name: getattr(package, name) for name in package.__all__})


def check_reference(app: Sphinx, env: BuildEnvironment) -> None:
    public = {f"{package.__name__}.{name}" for package in PACKAGES for name in package.__all__}
    for name in sorted(public - set(env.domains.python_domain.objects)):
        logging.getLogger(__name__).warning("The reference lacks %s.", name)


def adapt_page(app: Sphinx, name: str, source: list[str]) -> None:
    """Make the README the home page, and the lists of index.md the sidebar."""
    if name == "index":
        app.env.note_dependency(README)
        home = re.sub(r"\]\((?!http|#)", "](../", README.read_text("utf-8"))
        source[0] = home.replace("](../docs/", "](") + "".join(_sidebar(source[0]))
    else:
        source[0] = source[0].replace("../README.md", "index.md")


def _sidebar(contents: str) -> Iterator[str]:
    for section in contents.split("\n## ")[1:]:
        caption = section.splitlines()[0]
        pages = "\n".join(re.findall(r"\]\((.+?)\.md\)", section))
        yield f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```\n"


def adapt_docstring(
    app: Sphinx, kind: str, name: str, value: object, options: object, lines: list[str]
) -> None:
    """Rewrite `Args:`, headings and tables as reStructuredText. The rest needs no change."""
    text = "\n".join(lines) + "\n"
    if kind in ("function", "method"):  # In an attribute's text, it would read a colon as a type.
        text = str(GoogleDocstring(text))
    text = re.sub(r"^#+ ", ".. rubric:: ", text, flags=re.MULTILINE)
    text = re.sub(r"(^\|.*\n)+", lambda table: _list_table(table[0]), text, flags=re.MULTILINE)
    lines[:] = text.split("\n")


def _list_table(table: str) -> str:
    header, _rule, *rows = table.splitlines()
    items = ("\n     - ".join(row.strip("| ").split(" | ")) for row in (header, *rows))
    return ".. list-table::\n   :header-rows: 1\n\n" + "".join(f"   * - {i}\n" for i in items)


def adapt_help(app: Sphinx, context: object, lines: list[str]) -> None:
    """In a command's help, a star is a wildcard and never emphasis."""
    lines[:] = [line.replace("*", r"\*") for line in lines]
