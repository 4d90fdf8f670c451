"""The node group that all Hermitri modifiers of a file share."""
