"""What writes and builds the manual: `make docs`, and `make figures`."""
