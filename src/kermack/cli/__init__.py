"""The `kermack` command: arguments and printing only."""

import os
import sys
import warnings

from kermack.cli.verbs import app
from kermack.errors import AccuracyWarning, InputError


def main() -> None:
    warnings.simplefilter("ignore", AccuracyWarning)  # each is also one of the result's notes
    try:
        app(prog_name="kermack")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # for the flush at exit
        sys.exit(1)
