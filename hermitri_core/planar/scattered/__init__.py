"""Splines through scattered data: gradients, point location and evaluation."""
