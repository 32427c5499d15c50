"""The records on our topics, as bytes and back."""
