"""What a file holds, read from the file itself, so that a loss shows whether the importer or the exporter caused it.

Each format's `take(path)` sorts what it knows into the kinds that formats share. Whatever else it meets goes into
`Kind.OTHER` under the format's own name for it, so that a form that nobody foresaw is still missed in the result.
"""
