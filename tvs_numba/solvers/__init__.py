"""One convex problem a module, and the machinery they share."""
