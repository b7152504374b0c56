"""What has been released stays: the names, the signatures, and the way that imports point."""

import ast
import inspect
import re
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest
from scipy.sparse.linalg import LinearOperator

import polydiff

PACKAGE = Path(polydiff.__file__).parent

#: Types that users do not construct.
UNMADE = polydiff.Operator, polydiff.Basis, polydiff.Space, polydiff.LinearSystem


def described(name, value):
    if isinstance(value, property) or not callable(value):
        return name
    signature = inspect.signature(value)
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    return f"{name}{signature.replace(parameters=bare, return_annotation=signature.empty)}"


def members(name, kind):
    """Yield what a class adds to its public base."""
    base = LinearOperator if kind is polydiff.Operator else object
    if issubclass(kind, polydiff.Basis) and kind is not polydiff.Basis:
        base = polydiff.Basis
    for member in dir(kind):
        # SciPy has `rdot` from 1.18 on.
        if not member.startswith("_") and (member == "rdot" or not hasattr(base, member)):
            yield described(f"{name}.{member}", getattr(kind, member))


def interface(module, prefix=""):
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from interface(value, f"{name}.")
        elif not inspect.isclass(value):
            yield described(prefix + name, value)
        elif issubclass(value, Exception):
            yield f"{name}: {value.__base__.__name__}"
        else:
            yield name if value in UNMADE else described(name, value)
            yield from members(name, value)


def everything():
    system = polydiff.linear_ode(polydiff.Chebyshev(1), [1])
    return [
        *interface(polydiff),
        *members("linear_ode()", type(system)),
        *(f"linear_ode().{name}" for name in vars(system) if not name.startswith("_")),
        *(f"entry point {name}" for name in polydiff.available_bases()),
    ]


def arguments(line):
    """Return the name in a line, its positional arguments and its others, with their defaults."""
    name, _, rest = line.removesuffix(")").partition("(")
    parts = re.sub(r"\([^()]*\)", lambda nested: nested[0].replace(", ", ","), rest).split(", ")
    pairs = [part.partition("=")[::2] for part in parts if part]
    star = next((i for i, (word, _) in enumerate(pairs) if word.startswith("*")), len(pairs))
    return name, pairs[:star], {word: default for word, default in pairs[star:] if word != "*"}


#: Defaults that became None, which stands for the older value in every older call.
DEFERRED = {("solve_bvp", "tol")}


def extends(new, old):
    """Tell whether a line takes every call that an older one took.

    It may add arguments with defaults. A required argument may gain a default, and a new name if
    the older one stays as a keyword.
    """
    (name, places, keywords), (old_name, old_places, old_keywords) = arguments(new), arguments(old)
    if name != old_name or not (old.endswith(")") and new.endswith(")")):
        return False
    defaults, older = dict(places) | keywords, dict(old_places) | old_keywords
    return (
        len(places) >= len(old_places)
        and all(
            word == was or (word not in older and was in keywords)
            for (word, _), (was, _) in zip(places, old_places, strict=False)
        )
        and all(
            word in defaults and (default in ("", defaults[word]) or (name, word) in DEFERRED)
            for word, default in older.items()
        )
        and all(default for word, default in defaults.items() if older.get(word) != "")
    )


def test_what_extends_a_signature():
    old = "f(a, b, c=(0, 1))"
    for rest in ("b, c=(0, 1), *, d=1", "b=None, c=(0, 1), d=1", "x=None, c=(0, 1), *, b=None"):
        assert extends(f"f(a, {rest})", old)
    for rest in ("b", "b, c=(0, 2)", "x=None, c=(0, 1)", "b, *, c=(0, 1)", "b, c=(0, 1), *, d"):
        assert not extends(f"f(a, {rest})", old)


def test_the_public_names_and_signatures():
    pinned, current = (
        (Path(__file__).parent / "interface.txt").read_text().splitlines(),
        everything(),
    )
    assert [line for line in current if line not in pinned] == []
    gone = [line for line in pinned if line not in current]
    assert [old for old in gone if not any(extends(new, old) for new in current)] == []


def imported(path):
    package = ".".join(path.parent.relative_to(PACKAGE.parent).parts)
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


#: Each folder imports only from itself and those before it.
LAYERS = [
    "plans",
    "numbers",
    "checks",
    "kernels",
    "structures",
    "solvers",
    "algorithms",
    "operators",
    "representations",
    "calculus",
    "contract",
    "bases",
    "spaces",
    "approximation",
    "adapters",
    "plugins",
    "functions",
    "equations.problems",
    "equations.schemes",
    "equations.bvp",
    "equations.linear",
    "equations.boxes",
    "equations.eigen",
    "equations.symbolic",
]


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_down(layer):
    folder = PACKAGE.joinpath(*layer.split("."))
    names = [name for path in folder.rglob("*.py") for name in imported(path)]
    allowed = tuple(f"polydiff.{each}." for each in LAYERS[: LAYERS.index(layer) + 1])
    assert [n for n in names if n.startswith("polydiff") and not n.startswith(allowed)] == []


def test_every_folder_is_a_layer():
    paths = [*PACKAGE.glob("*/__init__.py"), *PACKAGE.glob("equations/*/__init__.py")]
    found = {".".join(path.parent.relative_to(PACKAGE).parts) for path in paths}
    assert found == {*LAYERS, "equations"} - {"plugins"}


def test_the_only_circle_is_a_basis_and_its_rescaling():
    modules = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
        for path in PACKAGE.rglob("*.py")
        if not path.name.startswith("__")
    }
    graph = {
        module: {
            m for name in imported(path) for m in (name, name.rpartition(".")[0]) if m in modules
        }
        for module, path in modules.items()
    }
    graph["polydiff.bases.basis"].remove("polydiff.bases.rescaled")
    assert set(TopologicalSorter(graph).static_order()) == set(modules)


def test_numpy_and_scipy_are_used_through_public_names():
    names = [name for path in PACKAGE.rglob("*.py") for name in imported(path)]
    assert [n for n in names if n.startswith(("numpy", "scipy")) and "._" in n] == []


def test_the_package_is_typed_and_versioned():
    assert (PACKAGE / "py.typed").exists()
    assert polydiff.__version__[0].isdigit()
