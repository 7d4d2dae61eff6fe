import subprocess
import sys

import numpy as np

import secbf
from secbf.methods import native
from secbf.methods.native import compilation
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
    assert len(native.follow_paths.compiled.overloads) == 1
    assert len(native.make_starts.compiled.overloads) == 1


def test_a_new_process_loads_the_kernels_from_the_cache():
    native.compile_kernels()
    script = (
        "from secbf.methods import native; native.compile_kernels();"
        "kernels = native.follow_paths, native.make_starts;"
        "print([len(kernel.compiled.stats.cache_misses) for kernel in kernels])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[0, 0]"


def test_the_cache_moves_on_from_a_folder_that_cannot_be_written(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("SECBF_CACHE_DIR", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr("platformdirs.user_cache_dir", lambda _: str(tmp_path / "home"))
    assert compilation.cache_folder.__wrapped__().parent == tmp_path / "home"


def test_without_a_writable_home_processes_share_a_temporary_folder(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.delenv("SECBF_CACHE_DIR", raising=False)
    monkeypatch.setattr("platformdirs.user_cache_dir", lambda _: str(tmp_path / "file" / "home"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    first, second = (compilation.cache_folder.__wrapped__() for _ in range(2))
    assert first == second
    assert first.parent.parent == tmp_path
    first.parent.chmod(0o777)  # others could now plant code there
    assert compilation.cache_folder.__wrapped__().parent != first.parent


def test_each_processor_type_has_its_own_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SECBF_CACHE_DIR", str(tmp_path))
    here = compilation.cache_folder.__wrapped__()
    monkeypatch.setattr("llvmlite.binding.get_host_cpu_name", lambda: "another")
    assert compilation.cache_folder.__wrapped__() != here
