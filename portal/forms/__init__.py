"""Forms turn typed text into values. The services decide what is legal."""
