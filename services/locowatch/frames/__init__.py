"""Bytes or files to readings, one module per format."""
