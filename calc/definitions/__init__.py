"""An index definition: general parts, checked once and immutable from then on."""
