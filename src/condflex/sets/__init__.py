"""Uncertainty sets for one context, and the tape: the form in which solvers read functions."""
