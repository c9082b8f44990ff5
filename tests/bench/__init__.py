"""Measurements, with their method in docs/performance.md."""
