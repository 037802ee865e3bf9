"""What selected pieces are turned into: tables, segments, curves, amounts and JSON."""
