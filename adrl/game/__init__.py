"""The rules: an instance, the attacker's best response, and a scored defence."""
