"""An exact solver for the vehicle routing problem with reverse cross-docking."""
