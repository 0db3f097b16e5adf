"""The native solver. It knows sets and constraints, not power systems."""
