"""What the library raises and warns of."""

import sys
import warnings
from pathlib import Path
from types import FrameType


class InputError(ValueError):
    """An input that cannot be used. The message names the value and says what to change."""


class AccuracyWarning(UserWarning):
    """A result that is less accurate than was asked for, or than its method usually gives."""


def warn(message: str) -> str:
    """Warn at the user's own line, and return the message for the result's notes."""
    package = str(Path(__file__).parent)
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)
    return message
