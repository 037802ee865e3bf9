"""The query language: parse it, compile it to SQL, select pieces and time, and count."""
