"""What every layer may use: the wording of messages, and the declaration of options."""
