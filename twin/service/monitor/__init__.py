"""The monitor role: states, plans and measurements in; checks out."""
