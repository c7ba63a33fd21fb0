"""Bytes to text, and text to a form in which spellings can be compared."""

import codecs
import re
import unicodedata

from crisismort.inputs.problems import refuse

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def decode(content: bytes, file: str, encoding: str | None = None) -> str:
    """Decode by byte-order mark, else as UTF-8, else by `encoding`, else as Windows-1252."""
    marked = [name for mark, name in MARKS if content.startswith(mark)][:1]
    for name in marked or ["utf-8", encoding or "cp1252"]:
        try:
            return content.decode(name)
        except (UnicodeDecodeError, LookupError):
            continue
    raise refuse("Its text cannot be decoded.", "Save it as UTF-8, or set reading.encoding.", file)


def fold(text: object) -> str:
    """Letters and digits only, without case or accents."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", str(text)).casefold())
