"""Zip archives, which are read in memory: no member is ever written to disk, whatever its name."""

import copy
import io
import lzma
import zipfile
import zlib
from pathlib import PurePosixPath

from crisismort.inputs import limits
from crisismort.inputs.problems import InputError, refuse

DAMAGED = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, RuntimeError, EOFError, ValueError, OSError)


def is_zip(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"PK\x05\x06"))


class Archive:
    def __init__(self, content: bytes, file: str) -> None:
        self.file = file
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(content))
        except DAMAGED as error:
            raise self._damaged(error) from error
        members = self._zip.infolist()
        if len(members) > limits.ARCHIVE_FILES:
            what = f"It holds {len(members):,} files, past the limit of {limits.ARCHIVE_FILES:,}."
            raise refuse(what, "Keep only those that the analysis needs.", file)
        limits.check_bytes(sum(m.file_size for m in members), limits.FILE_BYTES, file, "unpacks to")
        # Only deflate can be stopped part-way when a member is larger than it claims to be.
        if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
            raise refuse("It uses an unusual compression.", "Make it again as an ordinary zip.", file)
        self.members = [m for m in members if not m.filename.endswith("/")]

    def _damaged(self, error: Exception) -> InputError:
        return refuse(f"It cannot be unpacked ({error}).", "Save it again, without a password.", self.file)

    def read(self, member: zipfile.ZipInfo) -> bytes:
        """The limits rest on the size that a member claims. One byte more fails its checksum."""
        longer = copy.copy(member)
        longer.file_size += 1
        try:
            with self._zip.open(longer) as stream:
                return stream.read(longer.file_size)
        except DAMAGED as error:
            raise self._damaged(error) from error


def member_path(member: zipfile.ZipInfo) -> PurePosixPath:
    """Windows may write backslashes, and macOS writes UTF-8 names without saying so."""
    name = member.filename
    try:
        name = name if member.flag_bits & 0x800 else name.encode("cp437").decode()
    except UnicodeError:
        name = member.filename
    return PurePosixPath(name.replace("\\", "/"))
