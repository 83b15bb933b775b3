"""The set-partitioning master: its rows, column generation, cuts and tree."""
