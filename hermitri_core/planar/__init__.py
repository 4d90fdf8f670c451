"""The five papers' interpolants over a plane."""
