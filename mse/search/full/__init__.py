"""What makes a search a full evaluation: it suits itself to the file, and decides with the real assessment."""
