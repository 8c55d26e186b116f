"""Fills numba's cache before the tests. Otherwise every process that starts compiles the same
loops, and the real-time tests wait for it."""

from burstbench.capture.warm_up import warm_up_compiler

if __name__ == "__main__":
    warm_up_compiler()
