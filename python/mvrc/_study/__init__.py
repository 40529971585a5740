"""Metrics, comparisons between methods, and the pages that show them."""
