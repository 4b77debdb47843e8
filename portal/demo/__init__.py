"""What `portner demo` adds: made-up data and sign-in without a password."""
