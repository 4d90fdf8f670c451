"""The one place that calls the steps in order, for a first build, a rebuild or a pose."""
