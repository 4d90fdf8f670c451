"""Result objects, their link to a source, and Live."""
