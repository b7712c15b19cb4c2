"""The `diagram` verb."""
