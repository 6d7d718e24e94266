"""The best defence in a given time, from the policy and `exact` together. It needs no torch."""
