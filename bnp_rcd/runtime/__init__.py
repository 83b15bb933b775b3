"""What a solve runs under: its limits and signals, its counters and its log, and the compiling of kernels.

It may import `problem`.
"""
