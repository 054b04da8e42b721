"""What estimates share: they can be saved, and then given as inputs."""

import json
from dataclasses import dataclass, field

from kermack.distributions.estimated import Estimate
from kermack.files import FilePath, check_output, write_file
from kermack.results.base import BaseResult
from kermack.results.words import Row


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Saved(BaseResult, Estimate):
    seed: int
    notes: tuple[str, ...]
    _given: list[Row] = field(default_factory=list)
    _files: list[FilePath] = field(default_factory=list)

    def save(self, path: FilePath) -> None:
        """Write a .json file, which a scenario file or a flag can name in place of an input."""
        check_output(path, self._files)
        write_file(path, json.dumps(self.to_dict(), allow_nan=False).encode())

    def _inputs(self) -> list[Row]:
        return self._given

    def _input_files(self) -> list[FilePath]:
        return self._files
