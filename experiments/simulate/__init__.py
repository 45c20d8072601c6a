"""Random scenes and instruments, which all the training shares."""
