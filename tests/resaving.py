"""Tables saved again as people and spreadsheets save them, and damaged as disks and editors damage them."""

import csv
import datetime
import io
import re

import openpyxl

NUMBER = re.compile(r"-?\d+(\.\d+)?(e[-+]?\d+)?")
ISO = re.compile(r"(\d{4})-(\d\d)(?:-(\d\d))?")
FRENCH = "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.".split()  # noqa: SIM905
DATES = {
    "iso": lambda day: day.isoformat(),
    "day-first": lambda day: f"{day:%d/%m/%Y}",
    "month-first": lambda day: f"{day.month}/{day.day}/{day.year}",
    "dots": lambda day: f"{day:%d.%m.%Y}",
    "short-year": lambda day: f"{day:%d/%m/%y}",
    "english": lambda day: f"{day:%B} {day.day}, {day.year}",
    "french": lambda day: f"{day.day} {FRENCH[day.month - 1]} {day.year}",
    "time": lambda day: f"{day}T00:00:00",
    "serial": lambda day: str((day - datetime.date(1899, 12, 30)).days),
}
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")


def rows_of(path):
    return list(csv.reader(io.StringIO(path.read_text(encoding="utf-8"))))


def _day(cell):
    found = ISO.fullmatch(cell)
    return found and datetime.date(int(found[1]), int(found[2]), int(found[3] or 1))


def workbook_bytes(sheets):
    """Rows of text by sheet, stored as the numbers and dates that a spreadsheet makes of them."""
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([float(c) if NUMBER.fullmatch(c) else _day(c) or c or None for c in map(str, row)])
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def csv_bytes(rows, separator=",", encoding="utf-8", end="\n", quoting=csv.QUOTE_MINIMAL):
    csv.writer(text := io.StringIO(), delimiter=separator, lineterminator=end, quoting=quoting).writerows(
        rows
    )
    return text.getvalue().encode(encoding)


def _number(cell, decimal, group):
    whole, point, rest = cell.partition(".")
    if group and "e" not in cell and abs(int(whole)) > 9999:
        whole = f"{int(whole):,}".replace(",", group)
    return whole + (decimal if point else "") + rest


def resaved(rows, rng, *, reorder=True, workbook=True):
    """The same table, with every habit drawn at random."""
    header, *body = rows
    spell = rng.choice([str, str.upper, str.title, lambda name: f" {name.replace('_', ' ')} "])
    header = [spell(name) for name in header]
    if reorder:
        order = rng.sample(range(len(header)), len(header))
        header, *body = ([row[at] for at in order] for row in (header, *body))
    for _ in range(rng.randrange(3)):
        body.insert(rng.randrange(len(body)), [""] * rng.choice([0, len(header)]))
    above = rng.choice([[], [["Données révisées, 2024"], []], [["Exported by", "the cluster team"], []]])
    below = rng.choice([[], [[], ["Source: made up, for a test"]]])
    if workbook and rng.random() < 0.2:
        licence = {"Licence": [["Terms of use"], ["Cite the source"]]} if rng.random() < 0.5 else {}
        return workbook_bytes(licence | {"Data": [*above, header, *body, *below]})
    decimal, group = rng.choice([(".", ""), (".", ","), (",", ""), (",", "\xa0"), (".", "'")])
    date = DATES[rng.choice(list(DATES))]
    numeric = [all(NUMBER.fullmatch(row[at]) for row in body if row and row[at]) for at in range(len(header))]
    numeric = [is_so and "id" not in name.lower() for is_so, name in zip(numeric, header, strict=True)]

    def written(cell, is_number):
        if cell and is_number:
            return _number(cell, decimal, group)
        return date(day) if (day := _day(cell)) else cell

    body = [list(map(written, row, numeric)) for row in body]
    return csv_bytes(
        [*above, header, *body, *below],
        rng.choice(";\t" if decimal == "," else ",;\t|"),
        rng.choice(ENCODINGS),
        rng.choice(["\n", "\r\n", "\r"]),
        rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    )


ODD = [
    *["", " ", "NA", "-1", "0", "0.5", "1e308", "1e999", "inf", "9" * 30, "²", "٣", "1,234", "1.234", "50%"],
    *["y", "TRUE", "=1+1", "#DIV/0!", '"', "Total", "#date", "é" * 4, "<b>", "\n", "\u200b", "---", "KEY"],
    *["0001-01-01", "9999-12-31", "2021-02-30", "1/2/21", "17-03-21", "March", "2999-12-31", "1000-01-01"],
]


def with_odd_cells(rows, rng):
    """A few cells, rows or columns replaced, repeated or removed."""
    rows = [list(row) for row in rows]
    for _ in range(rng.randint(1, 3)):
        at = rng.choice([0, rng.randrange(len(rows)), rng.randrange(len(rows))])
        column, odd, how = rng.randrange(max(len(rows[at]), 1)), rng.choice(ODD), rng.randrange(10)
        if how < 4:
            rows[at][column : column + 1] = [odd]
        elif how == 4:
            rows = [rows[0], *([*row[:column], odd, *row[column + 1 :]] for row in rows[1:])]
        elif how == 5:
            rows = [row[:column] + row[column + 1 :] for row in rows]
        elif how == 6:
            rows = [row + row[column : column + 1] for row in rows]
        elif how == 7:
            rows.insert(at, list(rows[at]))
        elif how == 8:
            rows = rows[: rng.choice([1, 2, at + 1])]
        else:
            rows[at] = rows[at][:column] if rng.random() < 0.5 else [*rows[at], odd]
    return rows


def with_odd_bytes(content, rng):
    content = bytearray(content)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(content) + 1)
        odd = rng.choice(
            [b"", b"\0", b'"', b"\xa5", b"\t", b"\r", b"\xff\xfe", rng.randbytes(rng.randint(1, 4))]
        )
        content[at : at + rng.choice([0, len(odd), len(odd), 10, len(content)])] = odd
    return bytes(content)
