"""The papers' formulas, one short file for each scheme."""
