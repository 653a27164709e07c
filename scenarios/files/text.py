"""Text files, however they were packed and encoded, and the CSV tables that ridebid writes."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from matching import InputError

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

MAX_TEXT_MB = 256
_ROWS_AT_ONCE = 100_000
_UNPACKERS: dict[bytes, tuple[str, Any]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"BZh": ("bzip2", bz2.open),
    b"\xfd7zXZ\x00": ("xz", lzma.open),
}
# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CONTROLS = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
_BESIDE_LETTERS = "\u2018’“”„«»–—…¿¡°€\xa0"
#: Stands for bytes that are neither UTF-8 nor likely as Western text. Real text never holds it.
UNDECODED = "\ufffd\ufffe"


@contextmanager
def open_bytes(path: Path) -> Iterator[IO[bytes]]:
    """Open a file, unpacked if it is compressed. A fault while reading becomes an InputError."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file in it.")
    packing = ""
    try:
        with ExitStack() as stack:
            raw = stack.enter_context(path.open("rb"))
            magic = raw.peek(8)
            stream: IO[bytes] = raw
            for prefix, (name, unpack) in _UNPACKERS.items():
                if magic.startswith(prefix):
                    packing, stream = name, stack.enter_context(unpack(raw))
            if magic.startswith(b"PK\x03\x04"):
                packing = "zip"
                archive = stack.enter_context(zipfile.ZipFile(raw))
                stream = stack.enter_context(archive.open(_only_member(archive, path)))
            yield stream
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the name and the folder.") from None
    except (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        if packing:
            raise InputError(
                f"{path} is a truncated or damaged {packing} file ({error}). "
                "Download or copy it again."
            ) from None
        raise InputError(f"{path} cannot be read: {error}.") from None


def _only_member(archive: zipfile.ZipFile, path: Path) -> zipfile.ZipInfo:
    """The one file in a zip archive. Hidden ones, such as macOS adds, do not count."""
    members = [
        member
        for member in archive.infolist()
        if not member.is_dir() and not Path(member.filename).name.startswith(".")
    ]
    if len(members) != 1:
        raise InputError(
            f"{path} is a zip archive of {len(members)} files. Unpack it and name one of them."
        )
    if members[0].flag_bits & 1 or members[0].compress_type not in (0, 8, 12, 14):
        raise InputError(f"{path} is encrypted or packed in an unusual way. Unpack it first.")
    return members[0]


@contextmanager
def open_text(path: Path, encoding: str | None = None) -> Iterator[IO[str]]:
    """Open a file as text with ``\\n`` line ends. Pass its text through `decode_stray_bytes`."""
    with open_bytes(path) as stream:
        buffered = io.BufferedReader(stream, 1 << 16)  # type: ignore[type-var]
        head = buffered.peek(4096)[:4096]
        marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
        codec = marked or encoding or _unmarked_encoding(head)
        sample = head.decode(codec, "replace")
        if len(_CONTROLS.findall(sample.replace("\x00", ""))) > len(sample) / 50 or (
            sample.count("\x00") > len(sample) / 2
        ):
            raise InputError(f"{path} is a binary file, not text. Check that it is the right one.")
        errors = "strict" if encoding and not marked else "surrogateescape"
        try:
            yield io.TextIOWrapper(buffered, codec, errors)
        except UnicodeError as error:
            raise InputError(
                f"{path} is not valid {codec} text ({error}). Save it again as UTF-8."
            ) from None


def _unmarked_encoding(head: bytes) -> str:
    """Tell UTF-16 and UTF-32 by where the zero bytes of their ASCII characters fall."""
    zeros = tuple(head[place::4].count(0) > len(head) / 8 for place in range(4))
    encodings: dict[tuple[bool, ...], str] = {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }
    return encodings.get(zeros, "utf-8")


def decode_stray_bytes(text: str) -> str:
    """Read bytes that were not UTF-8 as Windows-1252, or as `UNDECODED` if that gives nonsense."""
    return text if text.isascii() else _STRAY_BYTES.sub(_western, text)


def _western(stray: re.Match[str]) -> str:
    # Western words have an accent here and there; other scripts give runs of letters and signs.
    run = stray[0].encode("ascii", "surrogateescape").decode("cp1252", "replace")
    letters = [sign for sign in run if sign not in _BESIDE_LETTERS]
    likely = len(letters) < 2 or (len(letters) < 4 and all(map(str.isalpha, letters)))
    return run if likely and "\ufffd" not in run else UNDECODED


def read_text(path: str | os.PathLike[str], *, max_mb: float = MAX_TEXT_MB) -> str:
    """Read a whole text file, however it was saved.

    Parameters
    ----------
    path
        A plain or compressed file in UTF-8, UTF-16, UTF-32 or Windows-1252.
    max_mb
        The most text to accept, in millions of characters after unpacking.

    Returns
    -------
    str
        The text, with ``\\n`` line ends and no byte-order mark.

    Raises
    ------
    InputError
        If the file is missing, empty, damaged, binary or too large.
    """
    limit = int(max_mb * 1e6)
    with open_text(Path(path)) as stream:
        raw = stream.read(limit + 1)
    if len(raw) > limit:
        raise InputError(f"{path} holds more than {max_mb:g} MB, the limit for such a file.")
    text = decode_stray_bytes(raw)
    if not text.strip():
        raise InputError(f"{path} is empty. Check that it was saved or exported in full.")
    if UNDECODED in text:
        line = text.count("\n", 0, text.index(UNDECODED)) + 1
        raise InputError(
            f"{path}, line {line}: the encoding is neither UTF-8 nor Windows-1252. "
            "Save the file as UTF-8."
        )
    return text


def write_csv(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table as UTF-8 CSV without its index, in the same bytes every time.

    Text that a spreadsheet would run as a formula gets a leading apostrophe, as does text that
    starts with one, so that `read_csv` can take it off again.
    """
    import pandas as pd
    import pyarrow as pa
    import pyarrow.compute as pc

    names = _cells(pd.Series(frame.columns, dtype="str")).to_pylist()
    with Path(path).open("wb") as file:
        file.write((",".join(names) + "\n").encode())
        for first in range(0, len(frame), _ROWS_AT_ONCE):
            part = frame.iloc[first : first + _ROWS_AT_ONCE]
            columns = [_cells(column) for _, column in part.items()]
            lines = pc.binary_join_element_wise(*columns, pa.scalar(","))
            # A blank line would be no row at all.
            lines = pc.if_else(pc.equal(lines, ""), '""', lines)
            whole = pc.binary_join(pa.LargeListArray.from_arrays([0, len(lines)], lines), "\n")
            file.writelines([whole[0].as_buffer(), b"\n"])


def _cells(column: pd.Series) -> pa.Array:
    """Each distinct value is spelt once: most columns have few."""
    import pandas as pd
    import pyarrow as pa
    import pyarrow.compute as pc

    if column.dtype == bool:
        return pc.if_else(column.to_numpy(), "True", "False")
    numeric = column.dtype.kind in "iuf"
    if not numeric and not isinstance(column.dtype, pd.StringDtype):
        column = column.astype("string")
    coded = pc.dictionary_encode(pa.array(column))
    coded = coded.combine_chunks() if isinstance(coded, pa.ChunkedArray) else coded
    cells = coded.dictionary.cast(pa.string())
    if column.dtype.kind == "f":
        # Arrow writes 3.0 as 3, which would come back as an integer.
        whole = pc.ascii_is_decimal(pc.ascii_ltrim(cells, "-"))
        cells = pc.if_else(whole, pc.binary_join_element_wise(cells, ".0", ""), cells)
    elif not numeric:
        cells = pc.replace_substring_regex(cells, r"^([=+\-@\t\r'])", r"'\1")
        quoted = pc.binary_join_element_wise('"', pc.replace_substring(cells, '"', '""'), '"', "")
        cells = pc.if_else(pc.match_substring_regex(cells, '[",\r\n]'), quoted, cells)
    return cells.take(coded.indices).fill_null("")


def read_csv(path: str | os.PathLike[str], text_columns: Iterable[str] = ()) -> pd.DataFrame:
    """Read a table that `write_csv` wrote.

    Parameters
    ----------
    path
        The file.
    text_columns
        The columns that stay text even where they look like numbers or are empty.
    """
    import pyarrow as pa
    from pyarrow import csv

    types = csv.ConvertOptions(
        column_types=dict.fromkeys(text_columns, pa.string()), null_values=[""]
    )
    try:
        with open_bytes(Path(path)) as stream:
            table = csv.read_csv(
                pa.py_buffer(stream.read()),
                parse_options=csv.ParseOptions(newlines_in_values=True),
                convert_options=types,
            )
    except pa.ArrowInvalid as error:
        raise InputError(f"{path} is not a table as ridebid writes them: {error}") from None
    frame = table.to_pandas()
    for field in table.schema:
        if pa.types.is_string(field.type):
            # Before PyArrow 19, text does not come in pandas 3's own type.
            frame[field.name] = frame[field.name].astype("str").str.removeprefix("'")
        elif pa.types.is_null(field.type):
            frame[field.name] = frame[field.name].astype(float)
    return frame.rename(columns=lambda name: name.removeprefix("'"))


def check_version(path: Path, version: object, newest: int) -> None:
    """Refuse a stored file whose format is newer than this release can read."""
    if type(version) is not int or not 1 <= version <= newest:
        raise InputError(
            f"{path} has format_version {version!r}, and this ridebid reads up to {newest}. "
            "Upgrade ridebid."
        )
