"""The fso-twin command."""
