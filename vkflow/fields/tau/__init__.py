"""Solenoidal fields by the tau method of Boronski and Tuckerman."""
