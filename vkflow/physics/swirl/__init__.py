"""An isothermal fluid that is driven by the rotation of its walls."""
