"""What follows from any model: its time-stepper, and the systems that are built on that."""
