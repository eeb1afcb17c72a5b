"""What the API returns, and how each part is read from a snapshot."""
