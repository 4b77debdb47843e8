"""Lists of organisation numbers in, and CSV out, as Excel and people save and open them."""
