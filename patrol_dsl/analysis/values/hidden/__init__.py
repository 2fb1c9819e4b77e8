"""What an attacker gains who sees only where the patrols are, and not their memory."""
