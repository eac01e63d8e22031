"""What a view is made of: prose, figures, tables and code. Nothing here is escaped."""
