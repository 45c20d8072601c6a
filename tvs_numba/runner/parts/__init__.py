"""One kind of part: a callable with arguments, which may be parts themselves."""
