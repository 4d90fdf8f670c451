"""From germs to edge curves, ribbons and patches, and height fields."""
