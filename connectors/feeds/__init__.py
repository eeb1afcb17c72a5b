"""Live weather sources and archives, one file each."""
