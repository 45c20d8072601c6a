"""From Hydra to a checked config, and the messages for mistakes."""
