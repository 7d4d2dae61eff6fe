import ast
import errno
import importlib
import re
import subprocess
import sys
import tempfile

import numpy as np
import pytest

import secbf
from secbf.methods.engines.native import engine as native
from secbf.methods.engines.native.lanes import cache as kernel_cache
from secbf.methods.engines.native.lanes.compilation import entry_point
from secbf.methods.engines.native.newton.path import newton_paths
from secbf.methods.engines.native.paths.path import follow_paths
from tests.cases import DESIGNS, rayleigh


def test_one_compilation_serves_every_kind_of_input():
    native.compile_kernels()
    for eve in (0, 2):
        channels = rayleigh(0, 3, eve=eve)
        channels.users.flags.writeable = False
        odd = secbf.Channels(np.asfortranarray(channels.users.real, "f4"), channels.eavesdropper)
        for method in DESIGNS:
            for each in (channels, odd, channels[0]):
                problem = secbf.Problem(1, 3, 1, min_rate=2)
                secbf.solve(each, problem, method, starts=np.int32(2), history=True)
    assert len(follow_paths.compiled.overloads) == 1
    assert len(newton_paths.compiled.overloads) == 1
    assert len(native.make_starts.compiled.overloads) == 1


def test_a_new_process_loads_the_kernels_in_silence_and_takes_no_lock():
    native.compile_kernels()
    script = (
        "import sys; sys.modules['filelock'] = None;"
        "from secbf.methods.engines.native import engine, turns; engine.compile_kernels();"
        "kernels = turns.follow_paths, turns.newton_paths, engine.make_starts;"
        "print([len(kernel.compiled.stats.cache_misses) for kernel in kernels])"
    )
    output = subprocess.check_output([sys.executable, "-c", script], stderr=subprocess.STDOUT)
    assert output.strip() == b"[0, 0, 0]"


SHARING_A_BLOCK = """
import numba
import numpy as np
from secbf.methods.engines.native.lanes.compilation import entry_point, kernel

@kernel
def fibonacci(unused, first, n):  # recursive, so it is never inlined
    return first[0] if n < 2 else fibonacci(unused, first, n - 1) + fibonacci(unused, first, n - 2)

def ninth(unused, first):
    return fibonacci(unused, first, first.size)

print([compile(ninth)(np.zeros(1), np.ones(9)) for compile in (entry_point, numba.njit)])
"""


def test_other_numba_code_still_runs_after_an_entry_point_is_compiled(tmp_path, monkeypatch):
    monkeypatch.setenv("SECBF_CACHE_DIR", str(tmp_path))
    script = tmp_path / "sharing.py"
    script.write_text(SHARING_A_BLOCK)
    assert subprocess.check_output([sys.executable, script]).strip() == b"[55.0, 55.0]"


TINY = """
def twice(x):
    return 2 * x
"""


@pytest.fixture
def fresh_process(tmp_path, monkeypatch):
    """Calls a tiny entry point as a new process would, and says whether it was compiled."""
    (tmp_path / "tiny.py").write_text(TINY)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "tiny", raising=False)
    twice = importlib.import_module("tiny").twice  # loading from the cache imports its module
    monkeypatch.setenv("SECBF_CACHE_DIR", str(tmp_path / "chosen"))
    monkeypatch.setattr("platformdirs.user_cache_dir", lambda _: str(tmp_path / "home"))
    monkeypatch.setattr(kernel_cache, "_compiled_files", set)
    monkeypatch.setattr(kernel_cache, "_folders", kernel_cache._folders.__wrapped__)

    def compiles():
        kernel = entry_point(twice)
        assert kernel(21.0) == 42
        return bool(kernel.compiled.stats.cache_misses)

    return compiles


def flip_a_bit(data):
    return data[:2000] + bytes([data[2000] ^ 1]) + data[2001:]


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-9], flip_a_bit])
def test_a_damaged_cache_is_compiled_again(fresh_process, tmp_path, damage):
    assert fresh_process()
    (file,) = tmp_path.glob("chosen/*/*")
    file.write_bytes(damage(file.read_bytes()))
    assert not kernel_cache.is_compiled("twice")
    assert [fresh_process(), fresh_process()] == [True, False]


def refuse(*arguments, **options):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_cache_that_cannot_be_written_stops_nothing(fresh_process, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("pathlib.Path.write_bytes", refuse)
    assert fresh_process()
    assert "cannot be kept" in capsys.readouterr().err
    monkeypatch.setattr("pathlib.Path.mkdir", refuse)
    monkeypatch.setenv("SECBF_CACHE_DIR", str(tmp_path / "tiny.py"))
    assert fresh_process()


def test_a_filled_cache_is_used_although_it_is_read_only(fresh_process, tmp_path, monkeypatch):
    assert fresh_process()
    writable = tempfile.TemporaryFile  # permissions do not bind root
    monkeypatch.setattr(
        "tempfile.TemporaryFile",
        lambda dir: (refuse if "chosen" in dir.parts else writable)(dir=dir),
    )
    assert kernel_cache.cache_folder().parent == tmp_path / "home"
    assert not fresh_process()


class WithoutDocstrings(ast.NodeTransformer):
    def visit_Expr(self, node):
        return None if isinstance(node.value, ast.Constant) else node


def test_the_cache_is_named_for_all_of_the_code_and_none_of_the_prose():
    def words(source):
        return ast.unparse(WithoutDocstrings().visit(ast.parse(source)))

    for file in kernel_cache._compiled_files():
        code = kernel_cache._code(file)
        assert '"""' not in code
        # A body that was only a docstring has to be given another before it parses.
        parsable = re.sub(r"^( *)(def .*:)$(?!\n\1 )", r"\1\2 0", code, flags=re.MULTILINE)
        assert words(parsable) == words(file.read_text("utf-8")), file


def chosen_folder():
    return kernel_cache._folders.__wrapped__()[-1]


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(kernel_cache, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(kernel_cache, "LEASE_SECONDS", 0.3)
    kernel_cache._announce.cache_clear()
    return tmp_path


@pytest.mark.parametrize("code", [524, errno.ENOLCK, errno.ENOSYS])
def test_compiling_is_announced_and_needs_no_flock(empty_cache, monkeypatch, capsys, code):
    def refuse(*_):
        raise OSError(code, "refused")

    monkeypatch.setattr("fcntl.flock", refuse)
    with kernel_cache.turn_to_compile("one"), kernel_cache.turn_to_compile("other"):
        assert {file.name for file in empty_cache.iterdir()} == {"one.lock", "other.lock"}
    assert not list(empty_cache.iterdir())
    assert capsys.readouterr().err.count("Compiling") == 1


def test_the_lock_of_a_job_killed_on_another_node_lapses(empty_cache):
    lock = empty_cache / "one.lock"
    with kernel_cache.turn_to_compile("one"):
        left_behind = lock.read_text().replace("host=", "host=another-")
    lock.write_text(left_behind)
    with kernel_cache.turn_to_compile("one"):
        assert "another-" not in lock.read_text()


def test_a_holder_that_hangs_is_not_waited_for_without_end(empty_cache, monkeypatch):
    monkeypatch.setattr(kernel_cache, "PATIENCE_SECONDS", 0.5)
    lock = empty_cache / "one.lock"
    with kernel_cache.turn_to_compile("one"):
        holder = lock.read_text()
        with kernel_cache.turn_to_compile("one"):
            assert lock.read_text() == holder


def test_the_cache_moves_on_from_a_folder_that_cannot_be_written(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("SECBF_CACHE_DIR", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr("platformdirs.user_cache_dir", lambda _: str(tmp_path / "home"))
    assert chosen_folder().parent == tmp_path / "home"


def test_without_a_writable_home_processes_share_a_temporary_folder(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.delenv("SECBF_CACHE_DIR", raising=False)
    monkeypatch.setattr("platformdirs.user_cache_dir", lambda _: str(tmp_path / "file" / "home"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    first, second = (chosen_folder() for _ in range(2))
    assert first == second
    assert first.parent.parent == tmp_path
    first.parent.chmod(0o777)  # others could now plant code there
    assert chosen_folder().parent != first.parent


def test_each_processor_type_has_its_own_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SECBF_CACHE_DIR", str(tmp_path))
    here = chosen_folder()
    monkeypatch.setattr("llvmlite.binding.get_host_cpu_name", lambda: "another")
    assert chosen_folder() != here


COUNTING_ALLOCATIONS = """
import secbf
from numba.core.runtime import rtsys

secbf.solve(secbf.generate_channels(3), secbf.Problem(3, 1000, 5), "sum_secrecy")
print(*rtsys.get_allocation_stats()[:2])
"""


def test_the_kernels_free_all_that_they_allocate(monkeypatch):
    monkeypatch.setenv("NUMBA_NRT_STATS", "1")
    made, freed = subprocess.check_output([sys.executable, "-c", COUNTING_ALLOCATIONS]).split()
    assert int(made) == int(freed) > 100
