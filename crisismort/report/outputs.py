"""A notebook's outputs: what Jupyter shows, with what the book needs beside it in the metadata."""

from typing import Any

KEY = "crisismort"
VEGA_LITE = "application/vnd.vegalite.v5+json"  # the newest that every JupyterLab 4 draws


def emit(mime: str, content: Any, kind: str, **details: Any) -> None:
    from IPython.display import display

    bundle = {mime: content, "text/plain": f"<{kind}>"}
    display(bundle, raw=True, metadata={KEY: {"kind": kind, **details}})
