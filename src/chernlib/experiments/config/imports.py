"""The user's files that a Python file names, which are known before it runs."""

import ast
import glob
import os
from collections.abc import Iterator
from pathlib import Path

from ...text import read_text

# C libraries open such files, which Python's audit events do not show.
_OPENED_IN_C = (".nc", ".nc4", ".mat", ".fits", ".parquet", ".feather", ".h5", ".hdf5")


def files_named_by(file: Path, root: Path) -> list[Path]:
    """`file`, the modules under `root` that it may import, and the binary files that any of them names."""
    found: dict[Path, None] = {}  # an ordered set

    def visit(module: Path) -> None:
        found[module] = None
        for node in _syntax_nodes(module):
            if isinstance(node, ast.Constant):
                found.update(dict.fromkeys(_binary_files(node.value, module.parent)))
            elif isinstance(node, ast.JoinedStr):
                found.update(dict.fromkeys(_files_of_template(node, module.parent)))
            elif isinstance(node, ast.Import | ast.ImportFrom):
                for imported in _imported_modules(node, module, root):
                    if imported not in found:
                        visit(imported)

    visit(file)
    return list(found)


def _syntax_nodes(file: Path) -> list[ast.AST]:
    try:
        return list(ast.walk(ast.parse(read_text(file, lenient=True))))
    except (SyntaxError, ValueError):
        return []  # loading the file will say what is wrong


def _binary_files(constant: object, folder: Path) -> list[Path]:
    """Those that a constant names, beside the module or in the working folder."""
    if not isinstance(constant, str) or not constant.endswith(_OPENED_IN_C):
        return []
    return [path for path in (folder / constant, Path(constant)) if os.path.isfile(path)]


def _files_of_template(template: ast.JoinedStr, folder: Path) -> list[Path]:
    """The binary files that an f-string such as f"mass_{m}.h5" may name."""
    texts = [str(part.value) for part in template.values if isinstance(part, ast.Constant)]
    pattern = "".join(
        glob.escape(str(part.value)) if isinstance(part, ast.Constant) else "*" for part in template.values
    )
    names_only_a_suffix = "".join(texts).lstrip("/") in _OPENED_IN_C
    if names_only_a_suffix or not pattern.endswith(_OPENED_IN_C):
        return []
    return [root / name for root in (folder, Path()) for name in sorted(glob.glob(pattern, root_dir=root))]


def _imported_modules(statement: ast.Import | ast.ImportFrom, file: Path, root: Path) -> Iterator[Path]:
    """The files of each module that the statement names, and of the packages above it."""
    start = root
    package = ""
    if isinstance(statement, ast.ImportFrom):
        package = statement.module or ""
        if statement.level:  # the number of leading dots
            start = file.parents[min(statement.level, len(file.parents)) - 1]
    for alias in statement.names:
        path = start
        for part in filter(None, f"{package}.{alias.name}".split(".")):
            path /= part
            for candidate in path.with_name(f"{part}.py"), path / "__init__.py":
                if candidate.is_file():
                    yield candidate
