"""The one exception that Hermitri raises on purpose."""


class HermitriError(ValueError):
    """Input that Hermitri refuses. The message is one sentence: the cause and the way out."""
