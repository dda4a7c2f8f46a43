"""The direction of imports, and the public surface, which is kept for good."""

import argparse
import ast
import graphlib
import importlib
import inspect
import re
import runpy
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import mpinterp
import verification
from mpinterp.commands import main
from verification.commands import main as verify

LAYERS = [
    {"exceptions", "isolation", "lazy", "limits", "running", "version"},
    {"numbers"},
    {"engines", "files", "functions", "nodes", "textbook"},
    {"drawing", "solver"},
    {"matrices"},
    {"polynomials"},
    {"analysis"},
    {"exports"},
    {"studies"},
    {"commands"},
    {"toolkit", "typing", "__init__", "__main__"},
]
VERIFICATION_LAYERS = [
    {"inputs"},
    {"arithmetic"},
    {"reports"},
    {"verdict"},
    {"interpolation"},
    {"matrices"},
    {"assertions", "backends"},
    {"auditing"},
    {"commands"},
    {"__init__", "__main__"},
]
PUBLIC = ["mpinterp", "mpinterp.textbook", "mpinterp.toolkit", "mpinterp.typing", "verification"]


def imports(package):
    """(the importing part of the package, the imported module, the imported name)."""
    root = Path(package.__file__).parent
    for path in root.rglob("*.py"):
        part = path.relative_to(root).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield from ((part, node.module, alias.name) for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from ((part, alias.name, None) for alias in node.names)


@pytest.mark.parametrize(("package", "layers"), [(mpinterp, LAYERS), (verification, VERIFICATION_LAYERS)])
def test_imports_go_down_the_layers(package, layers):
    level = {part: i for i, layer in enumerate(layers) for part in layer}
    upward = set()
    for part, module, name in imports(package):
        if module.startswith(package.__name__):
            target = f"{module}.{name}".split(".")[1]
            within_the_base = level[part] == level[target] == 0
            if target != part and level[target] >= level[part] and not within_the_base:
                upward.add((part, module))
    assert not upward


def test_the_reference_does_not_import_its_checks():
    assert not [module for _, module, _ in imports(mpinterp) if module.startswith("verification")]


def test_no_two_classes_share_a_name():
    root = Path(mpinterp.__file__).parents[1]
    paths = (*root.glob("mpinterp/**/*.py"), *root.glob("verification/**/*.py"))
    bodies = (ast.parse(path.read_text(encoding="utf-8")).body for path in paths)
    names = Counter(
        node.name.lstrip("_") for body in bodies for node in body if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []


def test_no_module_is_in_an_import_circle():
    """Imports inside functions count too."""
    root = Path(mpinterp.__file__).parents[1]
    graph = {}
    for path in (*root.glob("mpinterp/**/*.py"), *root.glob("verification/**/*.py")):
        nodes = [
            n for n in ast.walk(ast.parse(path.read_text(encoding="utf-8"))) if isinstance(n, ast.ImportFrom)
        ]
        name = ".".join(path.relative_to(root).with_suffix("").parts)
        graph[name] = {
            target for n in nodes for a in n.names for target in (n.module, f"{n.module}.{a.name}")
        }
        assert not [a.name for n in nodes for a in n.names if re.match("_[a-z]", a.name)], name
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) > 100


def test_public_functions_have_an_example_and_a_readable_signature():
    for module in map(importlib.import_module, ("mpinterp", "verification")):
        for item in filter(inspect.isfunction, (getattr(module, name) for name in module.__all__)):
            assert ">>>" in inspect.getdoc(item), item
    for module in map(importlib.import_module, PUBLIC[:3] + PUBLIC[4:]):
        for item in filter(callable, (getattr(module, name) for name in module.__all__)):
            if not (inspect.isclass(item) and issubclass(item, Exception)):
                assert len(str(inspect.signature(item))) <= 600, item


def test_verification_uses_only_the_public_interface():
    for _, module, name in imports(verification):
        if module.startswith("mpinterp"):
            assert module in PUBLIC
            assert name in (None, *importlib.import_module(module).__all__)


def test_importing_loads_nothing_heavy():
    code = (
        "import sys, mpinterp; mpinterp.interpolate('runge', mpinterp.fast_leja(9))(1); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "flint" in loaded
    assert not {"sympy", "matplotlib", "tqdm", "scipy", "numpy"} & set(loaded)


def parameters(function):
    words = []
    for p in inspect.signature(function).parameters.values():
        plain = isinstance(p.default, int | str | tuple | None)
        if p.kind == p.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        if p.name != "self":
            words.append(p.name + ("" if p.default is p.empty else f"={p.default!r}" if plain else "=..."))
    return f"({', '.join(words)})"


def surface():
    for module in map(importlib.import_module, PUBLIC):
        for name in module.__all__:
            item, title = getattr(module, name), f"{module.__name__}.{name}"
            yield title + (
                parameters(item) if inspect.isfunction(item) or name in ("NewtonPolynomial", "Nodes") else ""
            )
            if inspect.isclass(item) and issubclass(item, Exception):
                yield from (f"{title}.{field}" for field in inspect.get_annotations(item))
            elif inspect.isclass(item) and not issubclass(item, list | tuple):
                fields = [*getattr(item, "__dataclass_fields__", ()), *inspect.get_annotations(item)]
                for member in sorted(m for m in {*dir(item), *fields} if not m.startswith("_")):
                    value = getattr(item, member, None)
                    own = inspect.isfunction(value) and not value.__module__.endswith("abc")
                    yield f"{title}.{member}{parameters(value) if own else ''}"
    for line in (main.command_line(), verify.command_line()):
        for parser in line._commands.choices.values():
            actions = (a for a in parser._actions if not isinstance(a, argparse._HelpAction))
            yield f"{parser.prog} " + " ".join(
                sorted("".join(a.option_strings) or a.metavar for a in actions)
            )


def test_the_public_surface_is_pinned():
    """Lines may be added to surface.txt, and lines may gain optional arguments. Nothing is taken away."""
    assert list(surface()) == (Path(__file__).parents[1] / "surface.txt").read_text().splitlines()


def test_the_reference_names_everything_public():
    text = (Path(__file__).parents[2] / "docs" / "reference.md").read_text(encoding="utf-8")
    names = [name for module in map(importlib.import_module, PUBLIC) for name in module.__all__]
    assert not [name for name in names if f"`{name}" not in text]


def test_every_planted_fault_still_has_its_place():
    root = Path(__file__).parents[2]
    for file, faults in runpy.run_path(str(root / ".ci" / "mutations.py"))["MUTATIONS"].items():
        text = (root / file).read_text(encoding="utf-8")
        assert not [right for _, right, _ in faults if right not in text], file
