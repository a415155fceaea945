"""The flow from a design to its files and results."""
