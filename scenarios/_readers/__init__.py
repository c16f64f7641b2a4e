"""Files as people save them: bytes, then text, then tables, then each format."""
