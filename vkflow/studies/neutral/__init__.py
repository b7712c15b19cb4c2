"""The `neutral` verb."""
