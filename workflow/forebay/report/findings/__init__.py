"""What the results show, in sentences that the first page and the sections share."""
