"""Writing rows as workbooks, .mat files of version 7.3 and archives. Most return the bytes."""

import datetime as dt
import io
import re
import zipfile

import h5py
import numpy as np
import openpyxl
import xlwt
from odf import opendocument, table, text


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def workbook(path, **sheets):
    """Save an xlsx file with the rows of each sheet under its title, and return the path."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def xlsx(rows, iso_dates=False):
    book = openpyxl.Workbook(iso_dates=iso_dates)
    for row in rows:
        book.active.append(row)
    return saved(book)


def strict(rows):
    """Return an xlsx file in the form of Strict Open XML."""
    archive = zipfile.ZipFile(io.BytesIO(xlsx(rows, iso_dates=True)))
    usual_namespace = rb"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/"
    strict_namespace = rb"http://purl.oclc.org/ooxml/\1/"
    members = {}
    for name in archive.namelist():
        members[name] = re.sub(usual_namespace, strict_namespace, archive.read(name))
    return zipped(members)


def xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for row, values in enumerate(rows):
        for column, value in enumerate(values):
            if value == "#DIV/0!":
                sheet.row(row).set_cell_error(column, value)
            elif isinstance(value, dt.date):
                sheet.write(row, column, value, xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm"))
            else:
                sheet.write(row, column, value)
    return saved(book)


def ods_cell(value):
    if isinstance(value, bool):
        return table.TableCell(valuetype="boolean", booleanvalue=str(value).lower())
    if isinstance(value, dt.date):
        return table.TableCell(valuetype="date", datevalue=value.isoformat())
    if isinstance(value, int | float):
        return table.TableCell(valuetype="float", value=value)
    cell = table.TableCell()
    cell.addElement(text.P(text=value or ""))
    return cell


def ods(rows):
    """Return an .ods file, with the empty cells that real ones have up to the sheet's edges."""
    sheet = table.Table(name="data")
    for values in rows:
        row = table.TableRow()
        for value in values:
            row.addElement(ods_cell(value))
        row.addElement(table.TableCell(numbercolumnsrepeated=16_000))
        sheet.addElement(row)
    sheet.addElement(table.TableRow(numberrowsrepeated=1_000_000))
    book = opendocument.OpenDocumentSpreadsheet()
    book.spreadsheet.addElement(sheet)
    return saved(book)


def mat73(rows):
    """Return a .mat file with the columns as the fields of a struct, beside a variable of text."""
    file = io.BytesIO()
    with h5py.File(file, "w", userblock_size=512) as root:
        group = root.create_group("log")
        group.attrs["MATLAB_class"] = np.bytes_("struct")
        for name, *values in zip(*rows, strict=True):
            group.create_dataset(name, data=[values]).attrs["MATLAB_class"] = np.bytes_("double")
        root.create_dataset("who", data=[[65], [66]]).attrs["MATLAB_class"] = np.bytes_("char")
    signature = b"MATLAB 7.3"
    return signature + file.getvalue()[len(signature) :]


def zipped_csv(rows):
    """Return a zip of one table, among the other members that archives tend to have."""
    content = "".join(f"{x},{y}\n" for x, y in rows)
    return zipped({"run/": "", "run/a.csv": content, "__MACOSX/._a.csv": "?", "README.txt": "Hi"})


def zipped_xlsx(rows):
    return zipped({"a.xlsx": xlsx(rows)})
