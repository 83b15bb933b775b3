"""Turns each kind of reason that a solve has recorded into the steps that it can prove, and into their lemmas.

It may import the units of `certificate`, the verifier, and the folders below `certificate`.
"""
