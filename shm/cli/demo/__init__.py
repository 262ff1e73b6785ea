"""The demo: simulated sensors on example bridges, and the story that it tells of them."""
