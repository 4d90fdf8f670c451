"""What was designed: which pieces keep their shape, where the creases run, and which normals that settles."""
