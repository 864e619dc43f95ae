"""`python -m coupler` is the `gavros` command."""

from coupler.cli import main

main()
