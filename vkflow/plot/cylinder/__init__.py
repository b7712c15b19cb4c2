"""Pictures of a field in the cylinder: its streamlines, sections and level surfaces."""
