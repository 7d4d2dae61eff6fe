"""Loading an object from a user's own Python file, named as in `mine.py:matched`.

The file imports the modules beside it as a script would. They all live in a private package for
their folder, so they hide nothing from the rest of the process, and two folders may use the same
names. Nothing is put on `sys.path`, and no bytecode is kept that could outlive an edit.
"""

import ast
import builtins
import inspect
import re
import sys
import threading
import traceback
from collections.abc import Iterator
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple

from secbf.model.checks import suggest

_INSTALLED = Path(__file__).parent, Path(sys.prefix, "lib")  # either may lie in a user's folder
_FOLDERS: dict[Path, "_Folder"] = {}
_PREFIX = "_secbf_user_"
_LOCK = threading.RLock()


class UserCode(NamedTuple):
    name: str
    value: Any
    files: tuple[Path, ...]  # the named file, then the modules beside it that it imports


def is_reference(text: Any) -> bool:
    """Whether `text` is meant to name something in a file, if perhaps with a slip."""
    return isinstance(text, str) and (":" in text or text.strip().lower().endswith(".py"))


def short_name(name: str) -> str:
    """The name in tables and figures, which for mine.py:matched is "matched"."""
    return name.rpartition(":")[2]


def load(reference: str, folder: str | Path = ".") -> UserCode:
    """Run the file, unless it has run unchanged before. A fault raises ValueError."""
    file, _, name = (part.strip() for part in reference.rpartition(":"))
    if not file.lower().endswith(".py") or not name.isidentifier():
        raise ValueError(f"{reference!r} must name a file and something in it: mine.py:matched")
    path = Path(folder, Path(file).expanduser()).resolve()
    if not path.is_file():
        others = [str(Path(file).with_name(each.name)) for each in sorted(path.parent.glob("*.py"))]
        remedy = suggest(file, others) if others else "put it there, or give its path"
        raise ValueError(f"there is no file {path}; {remedy}")
    with _LOCK:
        if path.parent not in _FOLDERS:
            _FOLDERS[path.parent] = _Folder(path.parent, f"{_PREFIX}{len(_FOLDERS)}")
        try:
            files = _FOLDERS[path.parent].closure(path)
            module = _FOLDERS[path.parent].run(path)
        except (Exception, SystemExit) as error:
            raise ValueError(f"{file} cannot be loaded: {describe(error, path)}") from error
    if not hasattr(module, name):
        defined = [
            key
            for key, value in vars(module).items()
            if not key.startswith("_") and not isinstance(value, ModuleType)
        ]
        remedy = suggest(name, defined) if defined else "define it there"
        raise ValueError(f"{file} defines no {name!r}; {remedy}")
    return UserCode(name, getattr(module, name), files)


def definition(function: Any) -> tuple[str | None, str]:
    """The file of `function`, and its place there in brackets for a message, if they are known."""
    function = inspect.unwrap(getattr(function, "func", function))  # through `partial` too
    code = getattr(function, "__code__", getattr(type(function).__call__, "__code__", None))
    if code is None:
        return None, ""
    return code.co_filename, f" ({Path(code.co_filename).name}, line {code.co_firstlineno})"


def describe(error: BaseException, file: str | Path | None = None) -> str:
    """The error on one line, with its last place in the user's code, which lies beside `file`."""
    frames = traceback.extract_tb(error.__traceback__)
    places = [(Path(frame.filename), frame.lineno) for frame in frames]
    message = " ".join(str(error).split())
    if isinstance(error, SyntaxError) and error.filename:
        places, message = [*places, (Path(error.filename), error.lineno)], error.msg
    folder, message = Path(file or "").parent, re.sub(rf"{_PREFIX}\d+\.", "", message)
    theirs = [
        f" ({path.relative_to(folder)}, line {line})"
        for path, line in places
        if path.is_relative_to(folder)
        and not any(path.is_relative_to(each) and folder != each for each in _INSTALLED)
    ]
    return f"{type(error).__name__}{': ' * bool(message)}{message}{''.join(theirs[-1:])}"


class _Folder:
    """The private package of one folder, and the finder of its modules."""

    def __init__(self, path: Path, package: str) -> None:
        self.path, self.package = path, package
        self.sources: dict[Path, bytes] = {}  # of the modules that have run
        self.named: dict[str, Path] = {}  # files whose names an import could not spell
        self.builtins = vars(builtins) | {"__import__": self._import}
        spec = ModuleSpec(package, None, is_package=True)
        spec.submodule_search_locations = [str(path)]
        sys.modules[package] = module_from_spec(spec)
        sys.meta_path.insert(0, self)

    def run(self, file: Path) -> ModuleType:
        if any(not at.is_file() or at.read_bytes() != was for at, was in self.sources.items()):
            self.sources.clear()
            for name in [name for name in sys.modules if name.startswith(f"{self.package}.")]:
                del sys.modules[name]
                vars(sys.modules[self.package]).pop(name.split(".")[1], None)
        name = f"{self.package}.{file.stem.replace('.', '_')}"
        self.named[name] = file
        return import_module(name)

    def closure(self, file: Path) -> tuple[Path, ...]:
        """`file` and all that its import statements reach in this folder, inside functions too."""
        files = [file]
        for each in files:
            files += sorted(set(self._imported_by(each)) - set(files))
        return tuple(files)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, *parts = name.split(".")
        if package != self.package:
            return None
        file = self.named.get(name) or module_file(self.path.joinpath(*parts))
        if file is None:
            return None
        return spec_from_file_location(name, file, loader=_Loader(name, file, self))

    def _imported_by(self, file: Path) -> Iterator[Path]:
        if b"\0" in (source := file.read_bytes()):
            raise SyntaxError("Python cannot read UTF-16: save it as UTF-8", (str(file), 1, 1, ""))
        for node in ast.walk(ast.parse(source, file)):
            if isinstance(node, ast.Import):
                level, names = 0, [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                level, names = node.level, [f"{node.module or ''}.{a.name}" for a in node.names]
            else:
                continue
            for parts in (name.strip(".").split(".") for name in names):
                if level or self._holds(parts[0]):
                    base = file.joinpath(*[".."] * level).resolve() if level else self.path
                    steps = (base.joinpath(*parts[: end + 1]) for end in range(len(parts)))
                    yield from filter(None, map(module_file, steps))

    def _holds(self, name: str) -> bool:
        """Whether `import name` means a module here. In a checkout, secbf itself is here too."""
        if name == "secbf" or name in sys.builtin_module_names:
            return False
        if module_file(self.path / name):
            return True
        # As in Python, a folder without __init__.py yields to a real module anywhere.
        if not (self.path / name).is_dir():
            return False
        elsewhere = PathFinder.find_spec(name)
        return not (elsewhere and elsewhere.origin)

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        first = name.partition(".")[0]
        if level or not self._holds(first):
            return builtins.__import__(name, globals, locals, fromlist, level)
        module = builtins.__import__(f"{self.package}.{name}", globals, locals, fromlist)
        return module if fromlist else sys.modules[f"{self.package}.{first}"]


class _Loader(SourceFileLoader):
    def __init__(self, name: str, file: Path, folder: _Folder) -> None:
        super().__init__(name, str(file))
        self.file, self.folder = file, folder

    def get_code(self, fullname: str) -> CodeType:
        source = self.folder.sources[self.file] = self.file.read_bytes()
        return compile(source, self.path, "exec", dont_inherit=True)

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = self.folder.builtins
        super().exec_module(module)


def module_file(module: Path) -> Path | None:
    """The file of the package or module at this path."""
    files = module / "__init__.py", Path(f"{module}.py")
    return next((file for file in files if file.is_file()), None)
