"""Every example, and every code block in the README, the manual and the docstrings."""

import doctest
import importlib
import os
import pkgutil
import re
import subprocess
import sys
import tomllib
from importlib.util import find_spec
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest

import polydiff

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLES = sorted(ROOT.glob("docs/examples/*.py"))
MODULES = ["polydiff", *(m.name for m in pkgutil.walk_packages(polydiff.__path__, "polydiff."))]


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```$|^```\{.*?^```$", page.read_text("utf-8"), re.M | re.S)


def skip_without_its_packages(source):
    for name in re.findall(r"\b(?:import|from) (chaospy|dask|matplotlib|sympy)\b", source):
        if find_spec(name) is None:
            pytest.skip(f"needs {name}")


def assert_passes(test):
    report = []
    assert not doctest.DocTestRunner().run(test, out=report.append, clear_globs=False).failed, (
        "".join(report)
    )
    return test.globs


@pytest.mark.filterwarnings("ignore:::numpoly", "ignore:::chaospy")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if any(code for _, code in blocks(p))], ids=lambda page: page.name
)
def test_the_code_on_a_page(page):
    names = {}
    for language, code in filter(any, blocks(page)):
        skip_without_its_packages(code)
        if language == "python":
            exec(code, names)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(code, names, page.name, str(page), 0)
            names = assert_passes(test)
        elif language == "toml":
            assert tomllib.loads(code)
        elif language != "text":
            assert language == "sh"
            assert code in (ROOT / ".ci" / "run").read_text(), "CI must run each shell command"


def readme_code(language):
    return [code for kind, code in blocks(ROOT / "README.md") if kind == language]


@pytest.mark.filterwarnings("ignore:::numpoly", "ignore:::chaospy")
def test_the_readme_prints_what_it_says(capsys):
    pieces = readme_code("python")
    expected = [np.e, np.e - 1, np.e, 1 / np.e, np.e, 12, 10_000 // np.pi, 0.1405392144, 1]
    if find_spec("chaospy") is None:
        pieces = [code for code in pieces if "import chaospy" not in code]
        expected.remove(12)
    exec("".join(pieces), {})
    printed = np.array(capsys.readouterr().out.split(), dtype=float)
    assert (np.abs(printed - expected) < 1e-9).all()


def test_the_plugin_in_the_readme_is_found_by_its_entry_point(tmp_path, monkeypatch):
    (module,) = (code for code in readme_code("python") if "def fibonacci" in code)
    (settings,) = readme_code("toml")
    ((group, entries),) = tomllib.loads(settings)["project"]["entry-points"].items()
    record = tmp_path / "my_bases-1.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: my-bases\nVersion: 1\n")
    (record / "entry_points.txt").write_text(f"[{group}]\nfibonacci = {entries['fibonacci']}\n")
    (tmp_path / "my_bases.py").write_text(module, "utf-8")
    monkeypatch.syspath_prepend(tmp_path)

    basis = polydiff.basis("fibonacci", 8)
    polydiff.testing.check_basis(basis)
    assert basis.evaluate(np.eye(9), 1).tolist() == [1, 1, 2, 3, 5, 8, 13, 21, 34]


def test_the_page_on_plugins_shows_the_plugin_that_is_tested():
    plugin = ROOT / "tests" / "outside_plugin"
    shown = [code for _, code in blocks(ROOT / "docs" / "plugins.md")]
    settings = (plugin / "pyproject.toml").read_text("utf-8")
    assert settings[settings.index("[project]") :] in shown
    for name in ("chebyshev_v.py", "hierarchical.py", "sympy_adapter.py"):
        assert (plugin / "src" / "polydiff_extras" / name).read_text("utf-8") in shown


@pytest.mark.parametrize(
    ("folder", "page"), [("examples", "gallery.md"), ("clients", "clients.md")]
)
def test_a_page_links_to_scripts_that_exist(folder, page):
    text = (ROOT / "docs" / page).read_text("utf-8")
    links = re.findall(rf"\]\(({folder}/\S+)\)", text)
    assert len(links) == text.count("\n## ")
    assert [link for link in links if not (ROOT / "docs" / link).is_file()] == []


def example(script):
    """Each starts Python and Matplotlib anew, so the quick run takes only those of the README."""
    is_shown = script.stem in (ROOT / "README.md").read_text("utf-8")
    return pytest.param(script, id=script.stem, marks=[] if is_shown else pytest.mark.exhaustive)


@pytest.mark.parametrize("script", list(map(example, EXAMPLES)))
def test_an_example(script, tmp_path):
    skip_without_its_packages(script.read_text("utf-8"))
    command = [sys.executable, "-W", "error::RuntimeWarning", script]
    options = {"cwd": tmp_path, "env": os.environ | {"MPLBACKEND": "agg"}, "text": True}
    result = subprocess.run(command, capture_output=True, **options)
    assert result.returncode == 0, result.stderr
    assert "ConditioningWarning" not in result.stderr
    assert "skipped" not in result.stdout


def docstrings():
    for name in MODULES:
        found = doctest.DocTestFinder().find(
            importlib.import_module(name), extraglobs={"polydiff": polydiff, "np": np}
        )
        yield from (test for test in found if test.examples)


@pytest.mark.filterwarnings("ignore:::numpoly", "ignore:::chaospy")
@pytest.mark.parametrize("test", list(docstrings()), ids=lambda test: test.name)
def test_a_docstring(test):
    skip_without_its_packages(test.docstring)
    assert_passes(test)


def test_the_reference_has_a_page_and_an_example_for_every_released_name():
    # The build of the manual holds the members of each class to the same list.
    reference = (ROOT / "docs" / "reference.md").read_text("utf-8")
    listed = set(re.findall(r"^   ([\w.]+)$", reference, re.M))
    released = (ROOT / "tests" / "interface.txt").read_text("utf-8")
    names = re.findall(r"^(?!entry point)(?:diagnostics\.|testing\.)?\w+", released, re.M)
    assert listed == set(names)
    assert [name for name in listed if ">>>" not in attrgetter(name)(polydiff).__doc__] == []


def test_the_readme_needs_no_scrolling():
    code = "".join(code for _, code in blocks(ROOT / "README.md"))
    assert max(map(len, code.splitlines())) <= 80
