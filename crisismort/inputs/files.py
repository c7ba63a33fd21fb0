"""An input file, known by its content."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

from crisismort.inputs import limits
from crisismort.inputs.problems import refuse


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@dataclass(frozen=True)
class InputFile:
    """Passing one to a cached step ties the result to the file's bytes."""

    path: Path
    sha256: str

    @classmethod
    def at(cls, path: Path) -> "InputFile":
        try:
            limits.check_bytes(path.stat().st_size, limits.FILE_BYTES, path.name)
            if not path.is_file():  # a folder, or a device that never ends
                raise refuse("It is not a file.", "Name a file in the settings.", path.name)
            return cls(path, sha256(path))
        except (OSError, ValueError) as error:
            raise refuse(
                f"It cannot be read from {path.parent}: {getattr(error, 'strerror', error)}.",
                "Put the file there, or correct its name in the settings.",
                path.name,
            ) from error

    @property
    def name(self) -> str:
        return self.path.name

    def read(self) -> bytes:
        """The bytes that the checksum stands for."""
        content = self.path.read_bytes()
        self.verify(hashlib.sha256(content).hexdigest())
        return content

    def verify(self, found: str | None = None) -> None:
        """What is made from an edited file must not be kept under the checksum that it had before."""
        if (found or sha256(self.path)) != self.sha256:
            raise refuse(
                "It was changed during the run.", "Load the crisis or run the command again.", self.name
            )
