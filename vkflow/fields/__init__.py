"""Function spaces on the cylinder, their transforms and implicit solves, and `Field`."""
