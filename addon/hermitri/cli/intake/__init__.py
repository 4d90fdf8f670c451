"""Kept for a released import."""
