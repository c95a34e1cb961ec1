"""From covers with hours to a plan that a field can follow."""
