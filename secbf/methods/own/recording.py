"""What a function means by its parameter `record`, as far as its source tells."""

import ast
import inspect
import textwrap
from collections.abc import Callable
from typing import Any, NamedTuple


class Recording(NamedTuple):
    """
    Attributes:
        wanted: whether the function gets the recorder.
        names: those that its own source passes to `record`.
        more: whether it may record others too, as when it hands `record` on.
        in_doubt: whether its `record` may yet turn out to be something else, such as a list.
    """

    wanted: bool = False
    names: tuple[str, ...] = ()
    more: bool = False
    in_doubt: bool = False


def recording(function: Callable[..., Any], default: Any) -> Recording:
    """With a default, `record` may well be the author's own flag, list or callback."""
    optional = default is not inspect.Parameter.empty
    bound = "record" in getattr(function, "keywords", ())
    if bound or not (default is None or callable(default)):
        return Recording()
    try:
        source = inspect.getsource(getattr(function, "func", function))
        nodes = list(ast.walk(ast.parse(textwrap.dedent(source))))
    except (OSError, TypeError, SyntaxError):  # typed at a prompt, or part of a line
        return Recording(True, more=True, in_doubt=optional)
    uses = [node for node in nodes if isinstance(node, ast.Name) and node.id == "record"]
    calls = [node for node in nodes if isinstance(node, ast.Call) and node.func in uses]
    names = dict.fromkeys(keyword.arg for call in calls for keyword in call.keywords)
    handed_on = any(
        child in uses
        for node in nodes
        if isinstance(node, ast.Call | ast.keyword | ast.Assign) and node not in calls
        for child in ast.iter_child_nodes(node)
    )
    if optional and (any(call.args for call in calls) or not (names or handed_on)):
        return Recording()
    more = None in names or len(calls) < len(uses)
    return Recording(True, tuple(filter(None, names)), more, in_doubt=optional and not names)
