"""The `demo` source: a synthetic German-like grid, with synthetic weather and load."""
