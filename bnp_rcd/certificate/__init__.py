"""Proofs of lower bounds: `writer` makes a file of a solve's journal, and `checking/` reads it.

`proofs/` turns each kind of reason into a lemma, and `selection` chooses the lemmas that a bound needs. `verifier/` is
the only part that must be trusted.

It may import `modelling` and the folders below it. The verifier and `checking/` import no solver code.
"""
