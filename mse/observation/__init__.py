"""What is seen of the stock: surveys and catch reports, their errors, and the one record of them."""
