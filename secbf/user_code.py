"""Loading an object from a user's own Python file, named as in `mine.py:matched`.

The file imports the modules beside it as a script would. They all live in a private package for
their folder, so they hide nothing from the rest of the process, and two folders may use the same
names. Nothing is put on `sys.path`, and no bytecode is kept that could outlive an edit.
"""

import builtins
import inspect
import re
import sys
import threading
import traceback
from functools import cache
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import CodeType, FrameType, ModuleType
from typing import Any, NamedTuple

from secbf.model.checks import suggest
from secbf.observation import facts, hooks
from secbf.observation.facts import Fact, Kind

_INSTALLED = Path(__file__).parent, Path(sys.prefix, "lib")  # either may lie in a user's folder
_FOLDERS: dict[Path, "_Folder"] = {}
_PREFIX = "_secbf_user_"
_LOCK = threading.RLock()


class UserCode(NamedTuple):
    name: str
    value: Any
    origin: Fact  # from which all that the file has imported and read can be traced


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
    with _LOCK, hooks.watch():
        _help_pickle()
        if path.parent not in _FOLDERS:
            _FOLDERS[path.parent] = _Folder(path.parent, f"{_PREFIX}{len(_FOLDERS)}")
        try:
            module, origin = _FOLDERS[path.parent].run(path, name)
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
    return UserCode(name, getattr(module, name), origin)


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
        # Names with their importers, which a watch has seen sought here. Once a draw would be slow.
        self.elsewhere: set[tuple[str, Any]] = set()
        self.builtins = vars(builtins) | {"__import__": self._import}
        spec = ModuleSpec(package, None, is_package=True)
        spec.submodule_search_locations = [str(path)]
        sys.modules[package] = module_from_spec(spec)
        sys.meta_path.insert(0, self)

    def run(self, file: Path, wanted: str) -> tuple[ModuleType, Fact]:
        with facts.unobserved():
            if self._is_outdated():
                self._forget()
            source = self.sources.setdefault(file, file.read_bytes())
        hooks.note(origin := Fact(Kind.LOADED, str(file), source, wanted))
        name = f"{self.package}.{file.stem.replace('.', '_')}"
        self.named[name] = file
        return import_module(name), origin

    def share(self, name: str) -> None:
        """Let `name`, and the packages above it, stand for the modules here."""
        parts = name.split(".")
        for each in (".".join(parts[: end + 1]) for end in range(len(parts))):
            if each not in sys.modules or sys.modules[each].__name__.startswith(_PREFIX):
                sys.modules[each] = self._import(each, fromlist=["__name__"])

    def _is_outdated(self) -> bool:
        """Whether a module has changed since it ran, or anything that one of them has used."""
        ran = [Fact(Kind.IMPORTED, str(file), source) for file, source in self.sources.items()]
        known = facts.with_inherited(ran)
        written = {fact.path for fact in known if fact.kind == Kind.WRITTEN}
        return any(f.path not in written and f.value != facts.look(f.kind, f.path) for f in known)

    def _forget(self) -> None:
        for file in self.sources:
            facts.remembered.pop(str(file), None)
        self.sources.clear()
        self.elsewhere.clear()
        for name in [name for name in sys.modules if name.startswith(f"{self.package}.")]:
            module, plain = sys.modules.pop(name), name.partition(".")[2]
            vars(sys.modules[self.package]).pop(plain, None)
            if sys.modules.get(plain) is module:
                del sys.modules[plain]

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, *parts = name.split(".")
        if package != self.package:
            return None
        file = self.named.get(name) or module_file(self.path.joinpath(*parts))
        if file is None:
            return None
        return spec_from_file_location(name, file, loader=_Loader(name, file, self))

    def holds(self, name: str) -> bool:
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
        asked = first, globals and globals.get("__name__")
        if level or asked in self.elsewhere or not self.holds(first):
            if not level and facts.watches and first in sys.modules:
                self.elsewhere.add(asked)
            return builtins.__import__(name, globals, locals, fromlist, level)
        module = builtins.__import__(f"{self.package}.{name}", globals, locals, fromlist)
        return module if fromlist else sys.modules[f"{self.package}.{first}"]


class _Loader(SourceFileLoader):
    def __init__(self, name: str, file: Path, folder: _Folder) -> None:
        super().__init__(name, str(file))
        self.file, self.folder = file, folder

    def get_code(self, fullname: str) -> CodeType:
        with facts.unobserved():
            source = self.folder.sources.setdefault(self.file, self.file.read_bytes())
        if fullname not in self.folder.named:  # an import that fails leaves no other trace
            hooks.note(Fact(Kind.IMPORTED, str(self.file), source))
        if b"\0" in source:
            raise SyntaxError("Python cannot read UTF-16: save it as UTF-8", (self.path, 1, 1, ""))
        return compile(source, self.path, "exec", dont_inherit=True)

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = self.folder.builtins
        super().exec_module(module)


@cache
def _help_pickle() -> None:
    sys.addaudithook(_before_unpickling)


def _before_unpickling(event: str, arguments: tuple[Any, ...]) -> None:
    """A pickle names a class's module as the script that wrote it did: `helper`, or `__main__`."""
    if event != "pickle.find_class":
        return
    module, name = arguments[0], arguments[1].partition(".")[0]
    frame: FrameType | None = sys._getframe()
    while frame:
        theirs, frame = frame.f_globals, frame.f_back
        if not isinstance(loader := theirs.get("__loader__"), _Loader):
            continue
        if module == "__main__" and name in theirs:
            script = vars(sys.modules[module])
            if name not in script or getattr(script[name], "__module__", "").startswith(_PREFIX):
                script[name] = theirs[name]
                hooks.note(Fact(Kind.IMPORTED, loader.path, loader.folder.sources.get(loader.file)))
            return
        if module != "__main__" and loader.folder.holds(module.partition(".")[0]):
            loader.folder.share(module)
            return


def module_file(module: Path) -> Path | None:
    """The file of the package or module at this path."""
    files = module / "__init__.py", Path(f"{module}.py")
    return next((file for file in files if file.is_file()), None)
