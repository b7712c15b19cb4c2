"""The `growth` and `resolvent` verbs, and the linearised equations as operators."""
