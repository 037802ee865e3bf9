"""The parts of reading tables and records: headers, nesting, ids, cells and long forms."""
