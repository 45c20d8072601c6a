"""From a command to a frozen list of jobs, each checked before any of them runs."""
