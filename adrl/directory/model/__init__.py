"""What was collected, and what was not."""
