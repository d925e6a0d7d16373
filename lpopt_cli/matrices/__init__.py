"""Contact matrices as they are stored: their bins, their pixels, pooling and coarsening."""
