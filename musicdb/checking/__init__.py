"""Find what is wrong or doubtful in a collection."""
