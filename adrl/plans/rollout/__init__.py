"""What `adrl plan` gives: a rollout, or revocations that lower exposure in their best order."""
