"""Who is in an index, at what weight, and from which close."""
