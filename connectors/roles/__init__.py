"""What each column or field is, for files and messages alike. `assign.assign_roles` decides."""
