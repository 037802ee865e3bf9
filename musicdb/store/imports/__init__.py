"""What imports ask of the store, and how they merge files into it."""
