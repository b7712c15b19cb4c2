"""The `simulate` verb."""
