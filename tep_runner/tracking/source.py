"""A hash of the code behind an algorithm, so that runs from before and after an edit are told apart."""

import ast
import re
import sys
from collections.abc import Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

from tep_runner.tracking.identity import digest

_PACKAGE = "tep_runner"
_COMMENT = re.compile(r"\n *# .*|  # .*")


@cache  # an edit in the middle of a sweep does not change the code that this process has loaded
def source_hash(algorithm: type) -> str:
    """Of its module and all that it imports of its own project. Comments and layout do not count.

    Libraries, and tep-runner for an algorithm outside it, are identified by their versions instead.
    """
    file = getattr(sys.modules.get(algorithm.__module__), "__file__", None)
    if file is None or not file.endswith(".py"):
        return digest(algorithm.__module__, algorithm.__qualname__)
    path, package = Path(file), algorithm.__module__.partition(".")[0]
    root = path.parents[algorithm.__module__.count(".") + (path.name == "__init__.py")]
    is_library = package == _PACKAGE or root.name in ("site-packages", "dist-packages")
    sources: dict[str, str] = {}
    waiting = [(algorithm.__module__, path)]
    while waiting:
        module, path = waiting.pop()
        if module not in sources:
            tree = ast.parse(code := path.read_bytes())
            # Our own code has one layout anyway, and unparsing it all would add a third of a second to a run.
            sources[module] = _COMMENT.sub("", code.decode()) if package == _PACKAGE else ast.unparse(tree)
            for name in _imports(tree, module if path.name == "__init__.py" else module.rpartition(".")[0]):
                top = name.partition(".")[0]
                if top == package or not (is_library or top == _PACKAGE):
                    waiting += [(name, found) for found in _files(root, name)]
    return digest(algorithm.__qualname__, sources)


def _imports(tree: ast.AST, package: str) -> Iterator[str]:
    """Every name that may be a module."""
    for node in _statements(tree):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom) and (package or not node.level):
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from (base, *(f"{base}.{each.name}" for each in node.names))


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Nine nodes in ten are in expressions, which hold no imports."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield child
            yield from _statements(child)


def _files(root: Path, module: str) -> Iterator[Path]:
    place = root.joinpath(*module.split("."))
    return filter(Path.is_file, (place.with_name(f"{place.name}.py"), place / "__init__.py"))
