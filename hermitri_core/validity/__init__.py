"""Check that patches are finite, unfolded, near their faces and clear of other parts. Flatten those that fail."""
