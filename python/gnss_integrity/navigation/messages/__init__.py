"""The navigation messages: their bits as pure functions, and the readers that find them."""
