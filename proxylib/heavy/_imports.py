"""Reading a user's Python model without running it; its libraries may be on the workers alone."""

import ast
import os
import sys
from collections.abc import Collection, Iterator
from pathlib import Path

from proxylib.errors import InputError, suggest

# Their releases may differ between machines, as their files do between platforms.
_NUMERICS = {"numpy", "pandas", "scipy", "numba", "pyarrow", "sklearn", "statsmodels", "proxylib"}


def require_function(path: Path, function: str) -> None:
    bound = set()
    for node in ast.walk(_parse(path)):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            bound.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            bound.add(node.id)
        elif isinstance(node, ast.alias):
            bound.add(node.asname or node.name)
    if not bound & {function, "*"}:
        hint = suggest(function, sorted(bound)) if bound else ""
        raise InputError(f'{path.name} defines no "{function}". {hint}'.strip())


def with_local_imports(folder: Path, name: str) -> set[str]:
    """A source file, and every one beside it or in the study's folder that it comes to import."""
    found, waiting = {folder / name}, [folder / name]
    while waiting:
        for path in _imported(waiting.pop(), [(folder / name).parent, folder]):
            if path not in found:
                found.add(path)
                waiting.append(path)
    if Path(name).is_absolute():
        return {path.as_posix() for path in found}
    return {Path(os.path.relpath(path, folder)).as_posix() for path in found}


def libraries_of(folder: Path, sources: Collection[str]) -> set[str]:
    """The installed packages that these files import, but for Python's and the usual numerics."""
    paths, names = [folder / name for name in sources if name.endswith(".py")], set()
    for node in (node for path in paths for node in ast.walk(_parse(path))):
        if isinstance(node, ast.Import):
            names |= {alias.name.partition(".")[0] for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and not node.level:
            names.add(str(node.module).partition(".")[0])
    local = {part.removesuffix(".py") for name in sources for part in Path(name).parts}
    return names - local - sys.stdlib_module_names - _NUMERICS - {"__main__"}


def _imported(path: Path, roots: list[Path]) -> Iterator[Path]:
    for node in ast.walk(_parse(path)):
        if isinstance(node, ast.Import):
            modules, places = [alias.name for alias in node.names], roots
        elif isinstance(node, ast.ImportFrom):
            modules = [f"{node.module or ''}.{alias.name}" for alias in node.names]
            places = list(path.parents[node.level - 1 : node.level]) if node.level else roots
        else:
            continue
        for module in modules:
            for place in places:
                for part in filter(None, module.split(".")):
                    sources = (place / f"{part}.py", place / part / "__init__.py")
                    yield from filter(os.path.isfile, sources)
                    place = place / part


def _parse(path: Path) -> ast.Module:
    try:
        return ast.parse(path.read_bytes(), path.name)
    except SyntaxError as error:
        raise InputError(f"{path.name}, line {error.lineno}: {error.msg}.") from None
