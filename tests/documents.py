"""Saved files read back, as the programs that open them would."""

import docx
import openpyxl


def word_cells(table):
    return [[cell.text for cell in row.cells] for row in table.rows]


def excel_cells(path):
    book = openpyxl.load_workbook(path)
    return [cell for sheet in book for row in sheet for cell in row if cell.value is not None]


def text_of(path):
    if path.suffix == ".docx":
        document = docx.Document(path)
        cells = (cell for table in document.tables for row in word_cells(table) for cell in row)
        return "\n".join([*(paragraph.text for paragraph in document.paragraphs), *cells])
    if path.suffix == ".xlsx":
        return "\n".join(str(cell.value) for cell in excel_cells(path))
    return path.read_text("utf-8")
