"""Make patches fair, and keep them from doing harm."""
