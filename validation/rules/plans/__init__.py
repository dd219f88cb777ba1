"""Rules on authorities, limit values, action plans and quiet areas."""
