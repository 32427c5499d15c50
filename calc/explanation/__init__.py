"""A published value taken apart, by watching the engine as it calculates that value."""
