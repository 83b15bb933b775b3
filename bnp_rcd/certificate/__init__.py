"""Proofs of lower bounds. `writer` makes one from the record of a solve, and `verifier` checks it on its own."""
