import os
import subprocess
import sys
import zipfile

import pytest

from tests.support import EXAMPLES, ROOT


def run(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


def test_the_wheel_is_pure_python_and_holds_every_source_file(tmp_path):
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
    (wheel,) = tmp_path.glob("*-py3-none-any.whl")
    files = (path for path in (ROOT / "src").rglob("*") if path.is_file())
    sources = {str(p.relative_to(ROOT / "src")) for p in files if "__pycache__" not in p.parts}
    assert sources <= set(zipfile.ZipFile(wheel).namelist())


@pytest.mark.verify
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_fresh_install_runs_outside_the_checkout_with_no_compiler(tmp_path, source):
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    tools = tmp_path / "venv/bin"
    package = next(tmp_path.glob("*.whl")) if source == "wheel" else f"git+{ROOT.as_uri()}"
    run(tools / "pip", "install", "--only-binary", "numpy,scipy,numba,llvmlite,pandas", package)
    bare = {"PATH": str(tools), "HOME": os.fspath(tmp_path)}
    printed = run(tools / "kermack", "forecast", EXAMPLES / "town.toml", cwd=tmp_path, env=bare)
    assert "Chance of take-off" in printed
