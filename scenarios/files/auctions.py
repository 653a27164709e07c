"""Auction files: JSON, plain or gzipped."""

import gzip
import json
import os
import re
from pathlib import Path
from typing import Any

from matching import Auction, InputError
from scenarios.files.text import read_text
from scenarios.files.writing import writing


def read_auction(path: str | os.PathLike[str]) -> Auction:
    """Read an auction file, or raise an `InputError` that says what is wrong with it and where."""
    text = read_text(path)
    try:
        return Auction.from_dict(json.loads(text, object_pairs_hook=_without_duplicates))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: this is not valid JSON. "
            f"{_cause(error)}"
        ) from None
    except RecursionError:
        raise InputError(f"{path} is nested far too deeply to be an auction file.") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def write_auction(auction: Auction, path: str | os.PathLike[str]) -> None:
    """Write an auction file, gzipped if its name ends in ``.gz``, in the same bytes every time."""
    content = json.dumps(auction.to_dict(), separators=(",", ":")).encode() + b"\n"
    if Path(path).suffix.lower() == ".gz":
        content = gzip.compress(content, compresslevel=6, mtime=0)
    with writing(path):
        Path(path).write_bytes(content)


def _cause(error: json.JSONDecodeError) -> str:
    """Name the usual slip behind an error in JSON, and how to mend it."""
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    found = repr(after[:30].partition("\n")[0])
    if not after.strip() or error.msg.startswith("Unterminated"):
        return "It was cut short, or lacks a closing quote or bracket."
    if not before:
        return f"It must begin with {{, not {found}. Remove any title, comment or code fence."
    if error.msg == "Extra data":
        return f"Remove what follows the auction, from {found} on."
    if after.startswith(("//", "/*", "#")):
        return "Remove the comment."
    # Which of the two characters the error points at depends on Python's version.
    if re.match(r",\s*[]}]", after) or (before.endswith(",") and after[0] in "]}"):
        return "Remove the comma after the last item."
    if re.fullmatch(r"\d,\d", error.doc[error.pos - 2 : error.pos + 1]):
        return "Write numbers like 1234.5, with no comma."
    return f"{error.msg}, but found {found}. Look for a missing comma, quote or bracket."


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Python's reader would keep the last of two equal keys and say nothing."""
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        seen = set()
        for key, _ in pairs:
            if key in seen:
                owner = f" of {mapping['id']!r}" if "id" in mapping else ""
                raise InputError(f"One entry{owner} has the duplicate key {key!r}. Keep one.")
            seen.add(key)
    return mapping
