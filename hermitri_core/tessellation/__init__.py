"""From a surface to the refined mesh: segment counts, numbering and carried data."""
