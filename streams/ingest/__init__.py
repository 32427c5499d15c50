"""From input records to the journal: checks, exchange dates, frames and watermarks."""
