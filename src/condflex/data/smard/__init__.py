"""The `smard` source: measured load and feed-in of the four German control zones."""
