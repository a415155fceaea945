"""Metrology on plain arrays."""
