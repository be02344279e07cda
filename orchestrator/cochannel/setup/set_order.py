"""Whether a seed may fail to repeat a user's protocol that runs in this very interpreter."""

import ast
import sys

from cochannel_agents.core.protocol import Protocol
from cochannel_agents.user_protocols.guard import Guard, source_of

_SET_MAKERS = ("set", "frozenset", "hash", "networkx")
_VIEWS = ("keys", "items")
"""Operators such as `-` make a set of these views of a dict."""


def set_order_warnings(protocol: type[Protocol]) -> list[str]:
    """No built-in protocol depends on the order of a set. A user's may, if its text makes one."""
    if not (sys.flags.hash_randomization and issubclass(protocol, Guard)):
        return []
    source = source_of(protocol)
    for path, text in ((source.path, source.text), *source.helpers):
        if lines := _lines_with_sets(text):
            return [
                f"{path}:{min(lines)}: the order of a set of ids follows this process's hash "
                "seed, so if the protocol depends on it, the run's seed does not repeat the "
                "result; start Python with PYTHONHASHSEED=0, as the cochannel command does"
            ]
    return []


def _lines_with_sets(text: bytes) -> list[int]:
    try:
        nodes = ast.walk(ast.parse(text))
    except (SyntaxError, ValueError):  # A helper that cannot be read is never run.
        return []
    return [n.lineno for n in nodes if isinstance(n, ast.expr | ast.stmt) and _may_make_a_set(n)]


def _may_make_a_set(node: ast.AST) -> bool:
    match node:
        case ast.Name(name) | ast.Import([ast.alias(name), *_]) | ast.ImportFrom(str(name)):
            return name.partition(".")[0] in _SET_MAKERS
        case ast.BinOp(left, _, right):
            calls = (side.func for side in (left, right) if isinstance(side, ast.Call))
            return any(isinstance(call, ast.Attribute) and call.attr in _VIEWS for call in calls)
    return isinstance(node, ast.Set | ast.SetComp)
