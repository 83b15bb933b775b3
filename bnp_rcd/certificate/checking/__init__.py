"""What stands around the verifier, and need not be trusted: older formats, printed allocations, threads and limits.

It may import the verifier, `problem.instance`, and `allocation.last_digits` to find an exact allocation. Whatever it
hands over, the verifier checks in full.
"""
