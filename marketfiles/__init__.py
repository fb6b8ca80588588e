"""One reader for every file, which recognises meaning rather than formats.

containers (delimited, workbook, records)   bytes -> tables of cells under a header
columns, headings, layouts, series_names    what each column holds, and for which series
dates, numbers                              spellings, decided from the whole file
reshaping                                   months across, series side by side -> plain tables
series, rows, lists                         tables -> a Reading
"""

from marketfiles.reader import list_files, read_file, read_files

__all__ = ["list_files", "read_file", "read_files"]
