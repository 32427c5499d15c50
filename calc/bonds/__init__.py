"""Fixed-rate bonds: their terms, coupons, events and yields."""
