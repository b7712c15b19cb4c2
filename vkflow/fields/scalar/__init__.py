"""A scalar, such as the temperature, by the Galerkin method."""
