"""The `secondary` verb."""
