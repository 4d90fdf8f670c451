"""Where released scripts import the decoder of text files from."""

from ...decoding import decode as decode
