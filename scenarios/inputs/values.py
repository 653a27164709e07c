"""Names, text, ids and numbers, however people and their programs spell them."""

import datetime
import re
import unicodedata
from decimal import Decimal
from functools import lru_cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from matching import InputError
from scenarios.inputs.notes import Floats, Mask, example

_BLANKS = ["", "-", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "<na>", "\\n"]
YES = {"yes", "y", "true", "t", "1", "1.0", "x", "✓", "✔", "oui", "vrai", "ja"}
NO = {"no", "n", "false", "f", "0", "0.0", "none", "non", "faux", "nein", "nee"}
_ROLES = {
    "driver": "driver drivers drive driving d offer",
    "passenger": "passenger passengers rider riders ride p r pax request",
    "either": "either both any flexible e",
}
_ROLE_OF = {word: role for role, words in _ROLES.items() for word in words.split()}
_NUMBER = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"
_EITHER_WAY = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"
_SAMPLE_ROWS = 2000


@lru_cache(4096)
def plain(name: str) -> str:
    """A column's name without what people vary: case, spaces, punctuation, a unit of angle."""
    letters = re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())
    return re.sub("(deg|degrees|wgs84)$", "", letters)


def words_of(name: str) -> list[str]:
    """The words and numbers of a name, in lower case, also where it is in CamelCase."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


def matches(pattern: str, text: str) -> bool:
    """Whether a name or label is one that the user wrote, in any case, with ``*`` for anything."""
    wanted, found = (" ".join(each.casefold().split()) for each in (pattern, text))
    return bool(re.fullmatch(".*".join(map(re.escape, wanted.split("*"))), found))


def cell_text(value: object) -> str:
    """Spell one value of a spreadsheet or a mixed column as a tidy CSV file would."""
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, float | np.floating):
        # From 2^53 on a float has lost digits, and must not pass for an exact id.
        if abs(float(value)) >= 2**53:
            return f"{value:.16e}"
        return "" if np.isnan(value) else str(value).removesuffix(".0")
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def as_text(column: pd.Series) -> pd.Series:
    """Any column as trimmed text, with ``""`` where it has no value."""
    if isinstance(column.dtype, pd.StringDtype) or column.dtype.kind in "iu":
        # Before pandas 3, a blank that is made text is spelled out.
        text = column.astype("str")
        return (text.mask(column.isna(), "") if column.hasnans else text).str.strip()
    if column.dtype == object and pd.api.types.infer_dtype(column, skipna=False) == "string":
        return column.astype("str").str.strip()
    return pd.Series(map(cell_text, column), column.index, dtype="str").str.strip()


def is_blank(column: pd.Series) -> Mask:
    """Where a column has no value, or one of the usual ways to say so."""
    blank = as_text(column).str.lower().isin(_BLANKS) if column.dtype.kind == "O" else column.isna()
    return np.array(blank, bool)


def normalised(text: pd.Series, form: str = "NFKC") -> pd.Series:
    """Text with one spelling for each character. NFKC also makes full-width signs plain."""
    return (
        text
        if pc.all(pc.string_is_ascii(pa.array(text, pa.large_string()))).as_py()
        else text.str.normalize(form)
    )


def read_roles(column: pd.Series) -> pd.Series:
    """``driver``, ``passenger`` or ``either``, and ``""`` for anything else."""
    words = normalised(as_text(column)).str.lower().str.strip(". ")
    return as_text(words.map(_ROLE_OF))


def read_place_ids(column: pd.Series, decimal: str = ".") -> pd.Series:
    """Ids of nodes or zones as text, with whole numbers in plain digits however spelled."""
    ids = normalised(as_text(column)).mask(is_blank(column), "")
    odd = ~ids.str.isdecimal()
    if not odd.any():
        return ids
    spellings = {text: _digits(text, decimal) for text in ids[odd].unique()}
    return ids.mask(odd, ids[odd].map(spellings).astype("str"))


def _digits(text: str, decimal: str) -> str:
    """A whole number that a spreadsheet wrote as 1,234, 12.0 or 1.2E+5, in plain digits."""
    grouped = re.fullmatch(r"-?[1-9]\d{0,2}([ ,.'])\d{3}(\1\d{3})*", text)
    if grouped and (grouped[1] != decimal or grouped[2]):
        return text.replace(grouped[1], "")
    if re.fullmatch(r"-?\d{1,30}[.,]0*", text):
        return text.rstrip("0")[:-1]
    if re.fullmatch(r"-?\d([.,]\d+)?[eE]\+\d\d?|-?\d[.,]\d+[eE]\d\d?", text):
        number = Decimal(text.replace(",", "."))
        if number == int(number) and abs(number) < 2**53:
            return str(int(number))
    return text


def extract_ids(labels: pd.Series, pattern: str | None) -> pd.Series:
    """The part of each label that the pattern or its group matches. Other labels stay whole."""
    if pattern is None:
        return labels
    labels = as_text(labels)
    found = {label: re.search(pattern, label) for label in labels.unique()}
    return as_text(labels.map({k: m[m.lastindex or 0] if m else k for k, m in found.items()}))


def read_numbers(column: pd.Series, decimal: str | None) -> Floats:
    """A column's finite numbers, and NaN for all else.

    `decimal` settles whether 1,234 and 1.234 are above a thousand. With None they never are.
    """
    if column.dtype.kind in "iuf":
        numbers = column.to_numpy(float, na_value=np.nan)
    elif column.dtype.kind == "m":
        numbers = column.dt.total_seconds().to_numpy(float, na_value=np.nan)
    else:
        text = as_text(column)
        if decimal == ",":
            tidy = None if text.str.contains(".", regex=False).any() else _cast(_pointed(text))
        else:
            tidy = _cast(text if decimal else _pointed(text))
        numbers = _cast(_respelled(text, decimal)) if tidy is None else tidy
    return np.where(np.isfinite(numbers), numbers, np.nan)


def _cast(text: pd.Series) -> Floats | None:
    try:
        return np.asarray(pa.array(text.mask(text == "")).cast(pa.float64()))
    except pa.ArrowInvalid:
        return None


def _pointed(text: pd.Series) -> pd.Series:
    return text.str.replace(",", ".")


def _respelled(text: pd.Series, decimal: str | None) -> pd.Series:
    """Numbers in the plain form that Arrow reads, and ``""`` for what is no number."""
    text = normalised(text).str.replace("[−–]", "-", regex=True).str.removesuffix("°")
    text = text.str.replace(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2", regex=True)
    for separator, fraction in (("[ ']", "[.,]"), (",", r"\."), (r"\.", ",")):
        grouped = text.str.fullmatch(rf"[+-]?[1-9]\d{{0,2}}({separator}\d{{3}})+({fraction}\d*)?")
        if decimal is None or decimal in separator:
            grouped &= ~text.str.fullmatch(_EITHER_WAY)
        if grouped.any():
            text = text.mask(grouped, text.str.replace(separator, "", regex=True))
    text = _pointed(text)
    return text.where(text.str.fullmatch(_NUMBER), "")


def decimal_mark(degrees: list[pd.Series], others: list[pd.Series], delimiter: str) -> str:
    """The decimal mark that some columns of a file show. Degrees never reach a thousand."""
    doubt = ""
    for position, column in enumerate(degrees + others):
        if column.dtype.kind != "O":
            continue
        text = as_text(column.head(_SAMPLE_ROWS))
        unclear = text.str.fullmatch(_EITHER_WAY) & (position >= len(degrees))
        for mark, other in (".,", ",."):
            shows = rf"-?[\d {other}]*\d[{mark}]\d+|-?\d{{1,3}}([{other}]\d{{3}}){{2,}}"
            if (text.str.fullmatch(shows) & ~unclear).any():
                return mark
        # Semicolons suggest decimal commas, so there a point is in doubt too.
        unclear &= text.str.contains(",") | (delimiter == ";")
        if unclear.any():
            doubt = doubt or example(text, unclear.to_numpy())
    if doubt:
        raise InputError(
            f"{doubt} may have a decimal mark or a thousands separator. "
            'Set trips.decimal to "." or ",".'
        )
    return "."


def random_draws(rows: pd.DataFrame, seed: int, purpose: bytes) -> Floats:
    """A number in [0, 1) for each row, which depends on its values and not on its position."""
    content = pd.util.hash_pandas_object(rows, index=False)
    # Equal rows must not all draw the same number.
    repeat = content.groupby(content.to_numpy(), sort=False).cumcount().to_numpy(np.uint64)
    salt = np.random.SeedSequence([seed, *purpose]).generate_state(1, np.uint64)
    bits = pd.util.hash_array(pd.util.hash_array(content.to_numpy() ^ salt) + repeat)
    return np.asarray((bits >> 11) / 2**53)
