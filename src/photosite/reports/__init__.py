"""Plots, HTML and Markdown, drawn from stored results."""
