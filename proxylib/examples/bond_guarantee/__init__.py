"""A guarantee on a bond fund. Its product is a file that is copied, as a user's would be."""
