"""Puts labelled tables in one order, for the sheets of a workbook and for data frames alike.

It may import `problem`, apart from `problem.instance`, which hands its data frames to `frames`.

`matching` orders all the tables of an instance. `axes` compares two lists of labels, and `docks` finds the dock among
them. `matrices` judges a matrix's direction and its halves. Whatever the labels do not settle is refused.
"""
