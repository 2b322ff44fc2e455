"""From frames to a 3D body on a floor."""
