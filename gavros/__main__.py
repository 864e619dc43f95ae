"""`python -m gavros` is the `gavros` command."""

from coupler.cli import main

main()
