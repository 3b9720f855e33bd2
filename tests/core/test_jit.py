"""The kernel cache, with a small kernel that calls one in another file, in fresh processes."""

import os
import subprocess
import sys

import pytest

CALLER = """
from .callee import gain
from .constants import OFFSET

def apply(x):
    return gain() * x + OFFSET
"""
CALLEE = """
from rollwalk.core.jit import kernel

@kernel
def gain():
    return {}
"""
MAIN = """
import sys
import rollwalk.core
rollwalk.core.__path__.append(sys.argv[1])
from rollwalk.core.caller import apply
from rollwalk.core.jit import compiled
print(compiled(apply, 1.0)(1.0))
"""


@pytest.fixture
def source(tmp_path):
    folder = tmp_path / "source"
    folder.mkdir()
    (folder / "caller.py").write_text(CALLER)
    (folder / "callee.py").write_text(CALLEE.format(2.0))
    (folder / "constants.py").write_text("OFFSET = 0.0")
    return folder


def run(source, **folders):
    """The kernel's result, and whether it was loaded from the cache."""
    kept = {
        k: v
        for k, v in os.environ.items()
        if k not in ("NUMBA_CACHE_DIR", "CACHE_DIRECTORY", "XDG_CACHE_HOME")
    }
    env = kept | {name: str(folder) for name, folder in folders.items()} | {"NUMBA_DEBUG_CACHE": "1"}
    output = subprocess.check_output([sys.executable, "-B", "-P", "-c", MAIN, source], env=env, text=True)
    return float(output.split()[-1]), "data loaded" in output


def test_the_cache_is_used_until_a_callee_is_edited(source, tmp_path):
    assert run(source, HOME=tmp_path) == (2.0, False)
    assert run(source, HOME=tmp_path) == (2.0, True)
    (source / "callee.py").write_text(CALLEE.format(3.0))
    assert run(source, HOME=tmp_path) == (3.0, False)
    assert len(list((tmp_path / ".cache" / "rollwalk").iterdir())) == 2
    assert sorted(path.name for path in source.iterdir()) == ["callee.py", "caller.py", "constants.py"]


def test_an_edit_to_an_imported_constant_is_noticed(source, tmp_path):
    assert run(source, CACHE_DIRECTORY=tmp_path) == (2.0, False)
    (source / "constants.py").write_text("OFFSET = 0.5")
    assert run(source, CACHE_DIRECTORY=tmp_path) == (2.5, False)


def test_an_unwritable_home_gives_way_to_a_private_temporary_folder(source, tmp_path):
    home = tmp_path / "file"  # in which not even root can make a folder
    home.touch()
    assert run(source, HOME=home, TMPDIR=tmp_path) == (2.0, False)
    [folder] = tmp_path.glob("rollwalk-kernels-*")
    assert folder.stat().st_mode & 0o777 == 0o700
    assert list(folder.rglob("*.nbc"))
