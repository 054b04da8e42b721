import sys

import pytest

from kermack.cli import main


@pytest.fixture
def kermack(monkeypatch, capsys):
    """Run the command, and give its exit code, output and error output."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["kermack", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run
