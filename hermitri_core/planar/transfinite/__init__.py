"""Patches from a user's own boundary functions."""
