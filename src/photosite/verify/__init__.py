"""Checks and extraction on any SKY130 GDS."""
