"""What a reflecting surface needs beyond the engine, which moves its phases continuously."""
