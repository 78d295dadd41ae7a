"""One table, saved in the ways that people and their programs save it."""

import csv
import io
from datetime import datetime

import openpyxl


def text(rows, separator=",", decimal=".", end="\n", quoting=csv.QUOTE_MINIMAL):
    output = io.StringIO()
    cells = [[str(c).replace(".", decimal) if isinstance(c, float) else c for c in r] for r in rows]
    csv.writer(output, delimiter=separator, lineterminator=end, quoting=quoting).writerows(cells)
    return output.getvalue()


def workbook(rows):
    book, output = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Read me first"])
    sheet = book.create_sheet()
    for row in [["Study 4"], [], *rows]:
        sheet.append([None, *row])
    book.save(output)
    return output.getvalue()


def _numbered(rows):
    filled = (["NA" if cell == "" else cell for cell in row] for row in rows[1:])
    return text([rows[0], *([n, *row] for n, row in enumerate(filled, 1))], "\t")


def _dated(rows, form):
    return text([[c.strftime(form) if isinstance(c, datetime) else c for c in r] for r in rows])


SPELLINGS = {
    "bom": lambda rows: text(rows).encode("utf-8-sig"),
    "unicode text": lambda rows: text(rows, "\t", end="\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda rows: text(rows).encode("utf-16-be"),
    "german excel": lambda rows: text(rows, ";", ",", "\r\n").encode("cp1252"),
    "quoted decimal commas": lambda rows: text(rows, ",", ","),
    "sep line": lambda rows: "sep=|\n" + text(rows, "|"),
    "all quoted": lambda rows: text(rows, quoting=csv.QUOTE_ALL),
    "old mac": lambda rows: text(rows, end="\r"),
    "spaces": lambda rows: text(rows).replace(",", "\u00a0, "),
    "unicode minus": lambda rows: text(rows).replace(",-", ",−"),
    "full-width brackets": lambda rows: text(rows).replace("(", "（").replace(")", "）"),
    "title": lambda rows: "Study 4, ward 2\nExported,2024-01-31\n\n" + text(rows),
    "capitals": lambda rows: text([[name.upper() for name in rows[0]], *rows[1:]]),
    "empty rows": lambda rows: text([*rows[:2], [], ["", "", ""], *rows[2:], ["", ""], []]),
    "empty columns": lambda rows: text([["", row[0], "", *row[1:], ""] for row in rows]),
    "reversed columns": lambda rows: text([row[::-1] for row in rows]),
    "repeated header": lambda rows: text([*rows[:3], rows[0], *rows[3:]]),
    "footer": lambda rows: text([*rows, ["Total", 1, 2], ["Exported by the monitor"]]),
    "day first": lambda rows: _dated(rows, "%d/%m/%Y %H:%M:%S"),
    "american": lambda rows: _dated(rows, "%m/%d/%y %I:%M:%S %p"),
    "month name": lambda rows: _dated(rows, "%d-%b-%Y %H:%M:%S"),
    "r": _numbered,
    "workbook": workbook,
}


def saved(folder, content, name="table.csv"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path
