"""Change annotations, settle conflicts, write them back, and take changes back."""
