"""For on-call staff: metrics, health routes and logs."""
