"""The longer commands. Each module adds its own arguments to the parser."""
