"""Array maths that several parts share."""
