"""Classify a mesh's features: machined or free-form, designed faces or chords, creases or smooth edges."""
