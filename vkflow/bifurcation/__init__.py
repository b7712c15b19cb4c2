"""Steady states, spectra, crossings and orbits of any time-stepper behind `system.System`."""
