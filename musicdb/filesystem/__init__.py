"""Write files safely, and clean up temporary ones."""
