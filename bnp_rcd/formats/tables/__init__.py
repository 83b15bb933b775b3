"""An instance as tables: the sheets of a workbook, or the CSV files of a folder.

It may import `problem`, `formats.labels` and the shared modules of `formats`.

`assemble` takes the steps in order, and refuses whatever a step cannot settle:

1. `workbook`, with `worksheets`, and `csv_folder` turn each sheet or file into a `grid`, which `titles` knows by name.
2. `readings` finds the block of numbers in a grid, or `records` if each number has a row. `choice` picks among them.
   The tables of `rules` have one layout each, most of them `headed`.
3. `formats.labels` puts the tables in one order.
4. `values` reads the cells, `statements` finds their `units`, and `conversion` brings the `parameters` to those.

`layout` makes the tables that are written, and `released` recognises those that earlier releases wrote.
"""
