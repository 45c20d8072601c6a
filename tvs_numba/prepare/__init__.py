"""The first stage of every call: from the user's array to a `Picture`, and the way back."""
