"""The paper's outer loops."""
