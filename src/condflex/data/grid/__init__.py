"""Transmission grids and their plants: reading, simplifying, clustering and aggregating."""
