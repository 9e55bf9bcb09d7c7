"""What a run shows, in words: its answer, and the warnings that go with it."""
