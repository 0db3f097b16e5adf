"""Compiled inner loops over tapes."""
