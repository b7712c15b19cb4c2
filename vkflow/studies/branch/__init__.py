"""The `branch` verb."""
