"""The C core, through cffi, in the integer units of its headers."""
