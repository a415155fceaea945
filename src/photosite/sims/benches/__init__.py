"""Test benches, one module or package per kind."""
