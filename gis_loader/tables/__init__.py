"""Tables of any format as rows of cells, and the numbers in them."""
