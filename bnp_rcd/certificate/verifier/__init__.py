"""Checks a certificate in integers and fractions, with no solver code. docs/certificates.md gives the argument.

Read `verdict` first. It checks each lemma by `cases` (with `box`, `rows` and `routes`) or by `subsets`, and combines
them by `staircases`. Arrays here hold Python's own numbers, which neither round nor overflow.
"""
