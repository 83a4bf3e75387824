"""Makes a module's source take less of a board's memory and time. Its meaning and its line numbers stay.

What is live in the heap also sets the time of a garbage collection, and so the longest gap in protection.
"""

import ast
from collections.abc import Collection, Iterable, Iterator

_DESCRIBED_ROWS = ("Register", "Rule")
_BUSY_BUILTINS = ("abs", "enumerate", "int", "len", "max", "min", "range", "round", "sum")
_SHARE_PRIVATE_VALUES = (".capacitors", ".contactor_steps", ".chip")
_Change = tuple[ast.expr | ast.stmt, str]  # a piece of the source, and the text for its place


def keywords_in(sources: Iterable[str]) -> set[str]:
    """The names by which any call gives an argument."""
    nodes = (node for source in sources for node in ast.walk(ast.parse(source)))
    return {node.arg for node in nodes if isinstance(node, ast.keyword) and node.arg}


def shrunk(source: str, keywords: Collection[str], number_attributes: bool = False) -> bytes:
    """`keywords` are those of every module that may call this one."""
    tree = ast.parse(source)
    lines = source.encode().splitlines(keepends=True)  # `ast` counts columns in bytes
    changes = [*_descriptions(tree), *_constants(tree), *_parameters(tree, keywords)]
    if number_attributes:
        changes += _attributes(tree, numbered_attributes(source))
    for node, text in sorted(changes, key=lambda change: (-change[0].lineno, -change[0].col_offset)):
        first = node.lineno - 1
        last = (node.end_lineno or node.lineno) - 1
        before, after = lines[first][: node.col_offset], lines[last][node.end_col_offset :]
        lines[first : last + 1] = [before + text.encode() + b"\n" * (last - first) + after]
    return b"".join(lines) + _bound_builtins(tree).encode()


def _bound_builtins(tree: ast.Module) -> str:
    """MicroPython finds a builtin only after a search through all of the module's own names."""
    used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    return "".join(f"\n{name} = {name}" for name in _BUSY_BUILTINS if name in used)


def _descriptions(tree: ast.Module) -> Iterator[_Change]:
    """The sentences in the tables of registers and protections are for the manual and the Pi."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") in _DESCRIBED_ROWS:
            for argument in node.args:
                if isinstance(argument, ast.Constant) and " " in str(argument.value):
                    yield argument, '""'


def _constants(tree: ast.Module) -> Iterator[_Change]:
    """MicroPython puts a private `const` in place of each later use, and keeps neither name nor entry."""
    names = [node for node in ast.walk(tree) if isinstance(node, ast.Name)]

    def can_inline(target: ast.expr, value: ast.expr) -> bool:
        if not (isinstance(target, ast.Name) and target.id.startswith("_") and target.id.isupper()):
            return False
        is_number = isinstance(value, ast.Constant) and type(value.value) in (int, float)
        others = [name for name in names if name.id == target.id and name is not target]
        only_read_later = all(
            isinstance(name.ctx, ast.Load) and name.lineno > value.lineno for name in others
        )
        return is_number and only_read_later

    for statement in tree.body:
        if isinstance(statement, ast.Assign) and len(statement.targets) == 1:
            targets = getattr(statement.targets[0], "elts", statement.targets)
            values = getattr(statement.value, "elts", []) if len(targets) > 1 else [statement.value]
            if len(targets) == len(values) and all(map(can_inline, targets, values)):
                pairs = zip(map(ast.unparse, targets), map(ast.unparse, values), strict=True)
                yield statement, "; ".join(f"{name} = const({value})" for name, value in pairs)


def _parameters(tree: ast.Module, keywords: Collection[str]) -> Iterator[_Change]:
    """A board keeps the name of every parameter, so those that no call uses are numbered instead."""
    in_classes = [node for parent in tree.body if isinstance(parent, ast.ClassDef) for node in parent.body]
    for function in (*tree.body, *in_classes):
        if not isinstance(function, ast.FunctionDef):
            continue
        inside = [node for statement in function.body for node in ast.walk(statement)]
        # An inner function has parameters of its own, and Python 3.11 misplaces the names in an f-string.
        if any(isinstance(node, ast.FunctionDef | ast.Lambda | ast.JoinedStr) for node in inside):
            continue
        for number, parameter in enumerate(function.args.args):
            if parameter.arg != "self" and parameter.arg not in keywords:
                start = parameter.col_offset
                name = ast.Name(parameter.arg, lineno=parameter.lineno, col_offset=start)
                name.end_col_offset = start + len(parameter.arg)  # viper needs the annotation that follows
                uses = [node for node in inside if isinstance(node, ast.Name) and node.id == parameter.arg]
                for node in (name, *uses):
                    yield node, f"_{number}"


def numbered_attributes(source: str) -> dict[str, str]:
    """The name on a board of each private value of `self`. All modules share a few numbers."""
    nodes = list(ast.walk(ast.parse(source)))
    uses = [node for node in nodes if isinstance(node, ast.Attribute) and node.attr.startswith("_")]
    in_f_strings = [part for node in nodes if isinstance(node, ast.JoinedStr) for part in ast.walk(node)]
    kept = {use.attr for use in uses if ast.unparse(use.value) != "self" or use in in_f_strings}
    kept |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    names = sorted({use.attr for use in uses if isinstance(use.ctx, ast.Store)} - kept)
    return {name: f"_{number}" for number, name in enumerate(names)}


def has_numbered_attributes(module: str) -> bool:
    """Not where a class shares its private values with one in another module, or with the self-test."""
    return module.startswith("firmware_py.") and not module.endswith(_SHARE_PRIVATE_VALUES)


def _attributes(tree: ast.Module, names: dict[str, str]) -> Iterator[_Change]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and node.attr in names:
            yield node, f"self.{names[node.attr]}"
