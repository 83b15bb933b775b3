"""An instance as tables: the sheets of a workbook, or the CSV files of a folder.

It may import `problem` and the shared modules of `formats`, with `instance_json` for the names of the fields.

`workbook`, with `worksheets`, and `csv_folder` turn each sheet or file into a `grid` of cells, which `titles` knows by
its name. `readings` finds the numbers in a grid, or `pairs` if it has a row for each arc, and `choice` picks among
the ways to do so. `assemble` builds the instance, with `parameters`, `matrices` and `measures`. `layout`
makes the tables that are written.
"""
