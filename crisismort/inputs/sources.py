"""Outside files: looked for in the mirror, then the cache, then downloaded, and always verified."""

import os
from functools import cache
from pathlib import Path

import yaml
from pydantic import BaseModel

from crisismort.inputs.files import sha256
from crisismort.inputs.folders import BUNDLED, cache_folder
from crisismort.inputs.problems import MissingData, Problem, refuse, some

PREFIX = "source:"
CONNECT_SECONDS, READ_SECONDS = 3, 30


class Source(BaseModel, frozen=True, extra="forbid"):
    """Files from one commit of one publisher's repository."""

    name: str
    title: str
    publisher: str
    citation: str
    licence: str
    url: str
    mirror: str
    sha256: dict[str, str]

    @property
    def _cached(self) -> Path:
        return cache_folder() / "sources" / self.name

    def _mirrored(self, path: str) -> Path | None:
        mirror = os.environ.get("CRISISMORT_DATA")
        file = Path(mirror, self.mirror, path).expanduser().resolve() if mirror else None
        return file if file and file.is_file() else None

    def at_hand(self) -> bool:
        """Whether every file is present, without downloading or verifying any."""
        return all(self._mirrored(path) or (self._cached / path).is_file() for path in self.sha256)

    def fetch(self) -> Path:
        """One folder holding all the files, each with the right checksum."""
        mirrored = {path: file for path in self.sha256 if (file := self._mirrored(path))}
        for path, file in mirrored.items():
            if sha256(file) != self.sha256[path]:
                raise refuse(
                    f"The mirror's copy does not have the published checksum {self.sha256[path]}.",
                    f"Replace it with {self.url}/{path}, or delete it so that it is downloaded. "
                    "To analyse edited files, give their folder as the crisis.",
                    f"{self.mirror}/{path}",
                )
        if len(mirrored) == len(self.sha256):
            return Path(os.environ["CRISISMORT_DATA"], self.mirror).expanduser().resolve()
        for path, expected in self.sha256.items():
            file = self._cached / path
            if not file.is_file() or sha256(file) != expected:
                self._retrieve(path, mirrored.get(path))
        return self._cached

    def _retrieve(self, path: str, mirrored: Path | None) -> None:
        if not mirrored and os.environ.get("CRISISMORT_OFFLINE"):
            raise self._missing("CRISISMORT_OFFLINE is set")
        import pooch

        def copy(url: str, scratch: str, _: object) -> None:
            Path(scratch).write_bytes(Path(str(mirrored)).read_bytes())

        pooch.get_logger().setLevel("ERROR")
        download = pooch.HTTPDownloader(timeout=(CONNECT_SECONDS, READ_SECONDS))
        file = self._cached / path
        try:
            pooch.retrieve(
                f"{self.url}/{path}",
                self.sha256[path],
                fname=file.name,
                path=file.parent,
                downloader=copy if mirrored else download,
            )
        except OSError as error:
            raise self._missing(f"the download of {path} failed ({type(error).__name__})") from error
        except ValueError as error:
            raise self._missing(f"the downloaded {path} had the wrong checksum") from error

    def _missing(self, reason: str) -> MissingData:
        absent = [p for p in self.sha256 if not (self._mirrored(p) or (self._cached / p).is_file())]
        return MissingData(
            Problem(
                f"Files are missing ({some(absent or self.sha256, 10)}), and {reason}.",
                f"Run again with a network connection, or save them from {self.url}/ into "
                f"MIRROR/{self.mirror}/ and set CRISISMORT_DATA to MIRROR.",
                PREFIX + self.name,
            )
        )


@cache
def catalogue() -> dict[str, Source]:
    entries = yaml.safe_load((BUNDLED / "data" / "sources.yml").read_text(encoding="utf-8"))
    return {name: Source(name=name, **entry) for name, entry in entries.items()}


def source_of(reference: str) -> tuple[Source, str]:
    """The source that `source:<name>/<path>` names, and the path within it."""
    name, _, path = reference.removeprefix(PREFIX).partition("/")
    source = catalogue().get(name)
    if source is None or (path and path not in source.sha256):
        known = source.sha256 if source else catalogue()
        raise refuse(f"{reference} is not a known outside file.", f"Choose from: {some(known, 20)}.")
    return source, path
