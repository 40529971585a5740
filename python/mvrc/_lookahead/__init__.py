"""What is learnt of pictures before they are coded: motion, structure, importance."""
