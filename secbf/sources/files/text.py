"""One matrix as CSV, as MATLAB, NumPy and spreadsheets write it."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from secbf.model.units import DASHES
from secbf.sources.files.variable import Group, Unusable, Variable

MAX_BYTES = 2**28
PREAMBLE = re.compile(r"[#%]( .*)?|\"?sep=.\"?")  # a comment, or a spreadsheet's hint
# Letters that are no part of a number, and no mark for a value that is missing.
WORD = re.compile(
    r"(?<![\w./])(?!(?:[ij][\d.]*(?:e[+-]?\d+)?|im|n/?a|[a-z]+(?=[!?]|/0!)|nan[ij]?|inf(?:inity)?[ij]?|null|none|missing)\b)[^\W\d]",
    re.IGNORECASE,
)
TITLE = re.compile(r"\W*[^\W\d]{3,}:? ")  # as "Run 3", where blanks also part the values
RULE = re.compile(r"[\s,;|\"]*([-=*_~#%]{3,}+[\s,;|\"]*)*")  # or a blank line
DATE = re.compile(r"\W*(\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4})([ T][\d:]{5,8})?\W*")
OTHER_COLUMN = re.compile(
    r"(?<![a-z])(re|im|real|imag\w*|mag|magnitude|abs|phase|angle|index|row|id|time|freq\w*)(?![a-z])",
    re.IGNORECASE,
)
REAL = re.compile(r"\(?[+-]?[\d.,]+(e[+-]?\d+)?", re.IGNORECASE)
IMAGINARY = re.compile(r"[+-]{0,2}([\d.,]+(e[+-]?\d+)?\*?)?(i|j|im)\)?", re.IGNORECASE)

Rows = dict[int, list[str]]  # by line number


def csv_contents(path: Path) -> Group:
    """The file's one array, which has no name of its own."""
    if path.stat().st_size > MAX_BYTES:
        raise Unusable(f"is above the limit of {MAX_BYTES:,} bytes for text: save it as .npy")
    headings, lines = _parted(_decoded(path.read_bytes()))
    delimiter, decimal_mark = _marks(lines.values())
    rows = _rows(lines, delimiter)
    doubts: list[str] = []
    if not rows:
        raise Unusable(
            "holds no numbers on a line of their own: save one matrix, without row names"
        )
    if delimiter.isspace():
        rows, doubts = _with_parts_joined(rows, delimiter)
    numbers = {line: [_number(cell, line, decimal_mark) for cell in rows[line]] for line in rows}
    width = len(next(iter(rows.values())))
    for line, row in rows.items():
        if len(row) != width:
            raise Unusable(f"has {len(row)} values on line {line}, but {width} in its first row")
    cells = np.array(list(rows.values()), object)
    for line, heading in headings.items():
        doubts += _check_heading(heading, delimiter, line, cells, decimal_mark)
    _refuse_labels(cells)
    matrix = np.array(list(numbers.values()))
    matrix = matrix if matrix.imag.any() else matrix.real
    return Group({"users": lambda: Variable(matrix.shape, matrix.__getitem__, check=doubts.copy)})


def _decoded(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in raw[:2]:
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    # Numbers are ASCII, so a legacy code page can only spoil comments.
    return raw.decode(encoding, errors="replace").translate(DASHES).replace("\x1a", "")


def _parted(text: str) -> tuple[dict[int, str], dict[int, str]]:
    """The titles and headers above the matrix, and its own lines, by their numbers."""
    headings: dict[int, str] = {}
    lines: dict[int, str] = {}
    for number, line in enumerate(unicodedata.normalize("NFKC", text).splitlines(), 1):
        if PREAMBLE.fullmatch(line.strip()):
            continue
        if not lines and WORD.search(line):
            headings[number] = line
        elif lines or not (RULE.fullmatch(line.strip()) or DATE.fullmatch(line)):
            # A sign with a space after it joins two parts, as in MATLAB's 3 + 4i.
            lines[number] = re.sub(r" +([+-]) +|(?<=[\d.])([+-]) +", r"\1\2", line)
    return headings, lines


def _marks(lines: Iterable[str]) -> tuple[str, str]:
    """The delimiter and the decimal mark."""
    body = "\n".join(line.strip() for line in lines)
    delimiter = next((mark for mark in ";|\t," if mark in body), " ")
    if delimiter == "\t" and re.search(",\t|\t,", body):
        delimiter = ","
    return delimiter, "," if delimiter != "," and "." not in body else "."


def _split(line: str, delimiter: str) -> list[str]:
    line = line.strip() if delimiter == " " else line
    (cells,) = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
    return [cell.strip() for cell in cells]


def _rows(lines: dict[int, str], delimiter: str) -> Rows:
    """The rows that hold anything."""
    rows = {n: cells for n, line in lines.items() if any(cells := _split(line, delimiter))}
    while rows and not any(row[-1] for row in rows.values()):
        rows = {number: row[:-1] for number, row in rows.items()}
    return rows


def _with_parts_joined(rows: Rows, delimiter: str) -> tuple[Rows, list[str]]:
    """Where blanks part the values, `3 -4j` may be one or two. The other values tell which."""
    pairs = {
        (line, i): f"{row[i]} {row[i + 1]}"
        for line, row in rows.items()
        for i in range(len(row) - 1)
        if REAL.fullmatch(row[i]) and IMAGINARY.fullmatch(row[i + 1])
    }
    cells = [cell for row in rows.values() for cell in row]
    whole = (cell for cell in cells if not (REAL.fullmatch(cell) or IMAGINARY.fullmatch(cell)))
    certain = any(" +" in pair or pair[0] == "(" for pair in pairs.values())
    if not pairs or any(whole) or (delimiter != " " and not certain):
        return rows, []
    joining = certain or 2 * len(pairs) == len(cells)
    (line, _), example = next(iter(pairs.items()))
    doubt = (
        f"has {example!r} on line {line}, which is read as {'one value' if joining else 'two'}: "
        "to settle it, put commas between the values"
    )
    joined = {line: list(row) for line, row in rows.items()}
    for line, i in reversed(pairs) if joining else ():
        real, imaginary = rows[line][i : i + 2]
        joined[line][i : i + 2] = [real + ("" if imaginary[0] in "+-" else "+") + imaginary]
    return joined, [] if certain else [doubt]


def _check_heading(
    heading: str, delimiter: str, line: int, cells: np.ndarray, decimal_mark: str
) -> list[str]:
    """Refuse a heading that may be a damaged row, or that shows a column to hold labels."""
    names = _split(heading, delimiter)
    width, words = cells.shape[1], [name for name in names if WORD.search(name)]
    values = sum(1 for name in names if name and name not in words and re.search(r"\d", name))
    if values > len(words) or (values == len(words) and len(names) - width in (0, 1)):
        if delimiter == " " and TITLE.match(heading):
            return [f"has {heading.strip()[:40]!r} on line {line}, which is skipped as a title"]
        _number(words[0], line, decimal_mark)
    while len(names) > width and not names[-1]:
        names = names[:-1]
    stems = [re.sub(r"\d+", "", name) for name in names]
    if len(names) not in (1, width) and len(set(stems)) == 1:
        return [f"names {len(names)} columns on line {line}, but has {width}: check the file"]
    if len(names) != width or width == 1 or not all(names[1:]):
        return []
    if not names[0]:
        raise Unusable(
            f"has no name for its first column on line {line}, as for row names: "
            "remove that column (index=False in pandas), or the header"
        )
    if stems[0] not in stems[1:] and len(cells) > 1 and _counts(cells[:, 0]):
        raise _labels("column", cells[:, 0])
    return [
        f"has a column {name!r}, which is read as coefficients like any other: "
        "if it holds none, save a complex matrix alone"
        for name in filter(OTHER_COLUMN.search, names)
    ][:1]


def _number(cell: str, line: int, decimal_mark: str) -> complex:
    spelt = re.sub(r" *([+-]) *", r"\1", cell.lower()).replace("+-", "-").replace(decimal_mark, ".")
    spelt = re.sub(r"(?<![a-z])[ij] *\*? *([\d.]+(?:e[+-]?\d+)?)", r"\1j", spelt)  # 3+j4
    if re.fullmatch(r"\([^ij]*\)", spelt):
        raise Unusable(
            f"has {cell!r} on line {line}, which may be negative: write it with its sign"
        )
    try:
        return complex(re.sub(r" *\*? *(i|j|im) *(?=\)?$)", "j", spelt))
    except ValueError:
        found = f"{cell[:40]!r}" if cell else "an empty cell"
        raise Unusable(
            f"has {found} on line {line}, which is no number such as 0.5 or 3+4i: "
            "save one matrix, without row names and with headers only in words"
        ) from None


def _refuse_labels(cells: np.ndarray) -> None:
    """pandas numbers the rows and columns by default, and those numbers would pass for channels."""
    for kind, (first, *others) in (("row", cells), ("column", cells.T)):
        rest = [cell for other in others for cell in other]
        all_complex = all(cell.rstrip(")")[-1] in "ij" for cell in rest)
        fractional = len(first) > 2 and not all(cell.lstrip("-").isdigit() for cell in rest)
        if _counts(first) and rest and (all_complex or fractional):
            raise _labels(kind, first)


def _counts(cells: np.ndarray) -> bool:
    return any(list(cells) == list(map(str, range(n, n + len(cells)))) for n in (0, 1))


def _labels(kind: str, cells: np.ndarray) -> Unusable:
    return Unusable(
        f"has a first {kind} that counts {', '.join(cells[:3])}, like labels: remove it "
        f"(header=False, index=False in pandas), or write {cells[0]}.0 if it is data"
    )
