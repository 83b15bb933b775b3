"""From data as users have it to the arrays of an instance: coordinates, data frames, and labels in any order.

It may import `problem.validation` and `problem.errors`.

`metrics` makes distances from coordinates. `matching` puts labelled tables in one order, with `labels` and `docks`. It
serves the sheets of a workbook as well as the data frames that `frames` takes apart. `halves` recognises half of a
symmetric matrix.
"""
