import shutil
import sys

import pytest

from kermack.cli import main
from tests.support import EXAMPLES


@pytest.fixture
def kermack(monkeypatch, capsys):
    """Run the command, and give its exit code, output and error output."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["kermack", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with the examples in it."""
    monkeypatch.chdir(shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True))
    return tmp_path
