"""The versioned JSON messages on the bus."""
