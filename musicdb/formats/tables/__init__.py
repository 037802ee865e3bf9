"""Tables of pieces, and the parts of reading them: headers, nesting, ids, cells and long forms."""
