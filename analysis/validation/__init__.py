"""The results of Boronski and Tuckerman (2007), recomputed: `python -m analysis.validation`."""
