"""The rows of a CSV file, as a spreadsheet saves it."""

import codecs
import csv
import io
import re
from collections.abc import Iterator

from tddlib.extensions.networks.site.cell_numbers import is_number

MAX_COLUMNS = 16_384  # as in a spreadsheet
NAME_IT = "give its encoding, such as encoding='cp1250', or save it as UTF-8"


def check_encoding(encoding: object) -> None:
    """Raise ValueError unless it is None or the name of a text encoding."""
    try:
        "".encode("utf-8" if encoding is None else encoding)  # type: ignore[arg-type]
    except (LookupError, TypeError, ValueError):
        raise ValueError(f"encoding = {encoding!r} is unknown: give one such as 'cp1250'") from None


def decoded(content: bytes, encoding: str | None) -> tuple[io.StringIO, list[str]]:
    """The text, and any doubt about it. `encoding` is for a file that is not plainly Unicode."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        tried = ["utf-16"]
    elif b"\0" not in content:
        tried = ["utf-8-sig", encoding] if encoding else ["utf-8-sig"]
    elif encoding and not "a".encode(encoding).isalpha():  # UTF-16 or UTF-32, with no mark
        tried = [encoding]
    else:
        row = len(content[: content.index(b"\0") + 1].splitlines())
        raise ValueError(
            f"row {row} holds a zero byte, so it is no plain text. Save it as CSV or as .xlsx; or, "
            "if it is UTF-16, give encoding='utf-16-le'"
        )
    for name in tried:
        try:
            return io.StringIO(content.decode(name), newline=None), []
        except UnicodeDecodeError as error:
            before = error.object[: error.start].decode(name, errors="replace")
            row = before.replace("\r\n", "\n").replace("\r", "\n").count("\n") + 1
    if tried != ["utf-8-sig"]:
        raise ValueError(f"row {row} is not in the encoding {name}: {NAME_IT}")
    line = content.split(b"\n" if b"\n" in content else b"\r", row)[:row][-1].strip()
    doubt = (
        f"row {row} is not UTF-8, so the file is taken to be Windows-1252, in which that row reads "
        f"{line.decode('cp1252', errors='replace')[:80]!r}. If that is right, give "
        f"encoding='cp1252'. If not, {NAME_IT}"
    )
    return io.StringIO(content.decode("cp1252", errors="replace"), newline=None), [doubt]


def rows(
    text: io.StringIO, delimiter: str, spanning: dict[int, str] | None = None
) -> Iterator[tuple[int, list[str]]]:
    """Each row from the top, by its first line. `spanning` gathers those of several lines."""
    text.seek(0)
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True)
    number, start = 1, 0
    try:
        for cells in reader:
            if len(cells) > MAX_COLUMNS:
                raise csv.Error(f"it has more than {MAX_COLUMNS:,} cells")
            end = text.tell()
            if spanning is not None and number < reader.line_num:
                text.seek(start)
                spanning[number] = text.read(end - start)
            yield number, cells
            number, start = reader.line_num + 1, end
    except csv.Error as error:
        raise ValueError(f"row {number}: {error}") from None


def check_quotes(spanning: dict[int, str], delimiter: str) -> list[str]:
    """Rows of several lines must keep to RFC 4180. Return a doubt if one may have eaten others."""
    eating = []
    for number, text in spanning.items():
        tight = re.sub(rf'" +(?=[{delimiter}\n]|$)', '"', text)
        try:
            cells = next(
                csv.reader([tight], delimiter=delimiter, skipinitialspace=True, strict=True)
            )
        except csv.Error:
            raise ValueError(f"row {number}: a quotation mark is left open") from None
        lines = [line for cell in cells if "\n" in cell for line in cell.split("\n")]
        if any(sum(map(is_number, line.split(delimiter))) > 1 for line in lines):
            eating.append(number)
    return [
        f"row {number} has a quoted cell whose lines look like rows. They are read as that one "
        f"cell: check its quotation marks{and_others(eating)}"
        for number in eating[:1]
    ]


def check_widths(header: list[str], body: dict[int, list[str]], delimiter: str) -> list[str]:
    """Refuse a row with too many cells. Return a doubt if one has too few."""
    for number, cells in body.items():
        if any(cells[len(header) :]):
            hint = ". With decimal commas, separate the cells by semicolons" * (delimiter == ",")
            raise ValueError(
                f"row {number} has {len(cells)} cells, but the header has {len(header)}{hint}"
            )
    named = max(place for place, label in enumerate(header, 1) if label)
    width = max(named, min(len(header), max(map(len, body.values()))))
    short = [number for number, cells in body.items() if len(cells) < width]
    return [
        f"row {number} has {len(body[number])} cells, but the header has {width}. The last are "
        f"taken to be empty: if another is missing, the rest are shifted{and_others(short)}"
        for number in short[:1]
    ]


def and_others(numbers: list[int]) -> str:
    """The end of a doubt about the first of these rows."""
    others = numbers[1:]
    listed = ", ".join(map(str, others[:10])) + f" and {len(others) - 10} more" * (len(others) > 10)
    return f". Likewise row{'s' * (len(others) > 1)} {listed}" if others else ""
