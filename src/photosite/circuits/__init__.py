"""Netlist generators, one file per circuit."""
