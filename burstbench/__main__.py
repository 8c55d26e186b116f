"""Entry point for `python -m burstbench`."""

from burstbench.cli.main import main

main()
