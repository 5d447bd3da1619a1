"""The half of tests/calc_driver.py that needs `uno`, so it runs in LibreOffice's Python. One JSON line per call."""

import json
import sys
import time
import traceback

import uno
from com.sun.star.beans import PropertyValue
from com.sun.star.connection import NoConnectException
from com.sun.star.lang import DisposedException

ALWAYS_RUN_MACROS = 4


def properties(**values):
    return tuple(PropertyValue(Name=name, Value=value) for name, value in values.items())


def connect(pipe):
    local = uno.getComponentContext()
    resolver = local.ServiceManager.createInstanceWithContext("com.sun.star.bridge.UnoUrlResolver", local)
    deadline = time.monotonic() + 180
    while True:
        try:
            return resolver.resolve(f"uno:pipe,name={pipe};urp;StarOffice.ComponentContext")
        except NoConnectException:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.1)


class Office:
    def __init__(self, pipe):
        self.context = connect(pipe)
        self.desktop = self.context.ServiceManager.createInstanceWithContext("com.sun.star.frame.Desktop", self.context)
        self.books = []

    def open(self, url, recalculate, macros):
        provider = self.context.getValueByName("/singletons/com.sun.star.configuration.theDefaultProvider")
        access = "com.sun.star.configuration.ConfigurationUpdateAccess"
        loading, general = (
            provider.createInstanceWithArguments(access, properties(nodepath=f"/org.openoffice.Office.{path}"))
            for path in ("Calc/Formula/Load", "Common/Misc")
        )
        loading.OOXMLRecalcMode = loading.ODFRecalcMode = 0 if recalculate else 1
        # Tests that run side by side open the same workbooks.
        general.UseLocking = False
        loading.commitChanges()
        general.commitChanges()
        options = properties(Hidden=True, **({"MacroExecutionMode": ALWAYS_RUN_MACROS} if macros else {}))
        book = self.desktop.loadComponentFromURL(url, "_blank", 0, options)
        if book is None:
            raise OSError(f"Calc cannot open {url}")
        self.books.append(book)
        return len(self.books) - 1

    def cells(self, book, where):
        document = self.books[book]
        if document.NamedRanges.hasByName(where):
            return document.NamedRanges.getByName(where).getReferredCells()
        name, _, address = where.rpartition("!")
        sheet = document.Sheets.getByName(name.strip("'")) if name else document.Sheets.getByIndex(0)
        if address:
            return sheet.getCellRangeByName(address)
        cursor = sheet.createCursor()
        cursor.gotoEndOfUsedArea(False)
        return sheet.getCellRangeByPosition(0, 0, cursor.RangeAddress.EndColumn, cursor.RangeAddress.EndRow)

    def sheets(self, book):
        return self.books[book].Sheets.ElementNames

    def add_sheet(self, book, name):
        self.books[book].Sheets.insertNewByName(name, self.books[book].Sheets.Count)

    def define(self, book, name, content):
        self.books[book].NamedRanges.addNewByName(
            name, content, uno.createUnoStruct("com.sun.star.table.CellAddress"), 0
        )

    def read(self, book, where):
        cells = self.cells(book, where)
        return [
            [{"error": cells.getCellByPosition(x, y).String} if value is None else value for x, value in enumerate(row)]
            for y, row in enumerate(cells.getDataArray())
        ]

    def write(self, book, where, rows):
        corner = self.cells(book, where)
        x, y = corner.RangeAddress.StartColumn, corner.RangeAddress.StartRow
        cells = corner.Spreadsheet.getCellRangeByPosition(x, y, x + len(rows[0]) - 1, y + len(rows) - 1)
        cells.setFormulaArray(tuple(map(tuple, rows)))

    def write_array(self, book, where, formula):
        self.cells(book, where).setArrayFormula(formula)

    def recalculate(self, book):
        self.books[book].calculateAll()

    def save(self, book, url, format, copy):
        document = self.books[book]
        (document.storeToURL if copy else document.storeAsURL)(url, properties(FilterName=format))

    def run_macro(self, book, name, location, args):
        url = f"vnd.sun.star.script:{name}?language=Basic&location={location}"
        return self.books[book].getScriptProvider().getScript(url).invoke(tuple(args), (), ())[0]

    def modified(self, book):
        return self.books[book].isModified()

    def close(self, book):
        if self.books[book] is not None:
            self.books[book].close(True)
            self.books[book] = None

    def quit(self):
        try:
            for book in range(len(self.books)):
                self.close(book)
            self.desktop.terminate()
        except DisposedException:
            pass  # Calc may go before it answers.


if __name__ == "__main__":
    office = Office(sys.argv[1])
    for line in sys.stdin:
        method, *arguments = json.loads(line)
        try:
            reply = json.dumps({"result": getattr(office, method)(*arguments)})
        except Exception:
            reply = json.dumps({"failure": traceback.format_exc()})
        print(reply, flush=True)
