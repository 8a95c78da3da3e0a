"""What is made of stored runs for the board and the supervisor. None of it needs a server."""
