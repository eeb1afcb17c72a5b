"""Weather file formats, one file each."""
