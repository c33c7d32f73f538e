"""Writing rows in the formats that the readers take."""

import csv
import io
import struct
import zipfile

import openpyxl
import xlwt


def csv_text(rows, separator=";", end="\n", quoting=csv.QUOTE_MINIMAL):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=end, quoting=quoting).writerows(rows)
    return text.getvalue()


def dbf_bytes(rows, deleted=(), encoding="cp1252"):
    """dBase III. Columns whose names start with DT_ are dates, to be given as 20210331."""
    names, *records = [[str(cell).encode(encoding) for cell in row] for row in rows]
    sizes = [max([8, *(len(record[i]) for record in records)]) for i in range(len(names))]
    head = struct.pack(
        "<4BIHH20x", 3, 121, 1, 1, len(records), 33 + 32 * len(names), sum(sizes) + 1
    )
    for name, size in zip(names, sizes, strict=True):
        head += struct.pack("<11sc4xB15x", name, b"D" if name.startswith(b"DT_") else b"C", size)
    body = b"".join(
        (b"*" if number in deleted else b" ") + b"".join(map(bytes.ljust, record, sizes))
        for number, record in enumerate(records, 1)
    )
    return head + b"\r" + body + b"\x1a"


def xlsx_bytes(**sheets):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


def xls_bytes(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("dados")
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    book.save(data := io.BytesIO())
    return data.getvalue()


def zip_bytes(members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()
