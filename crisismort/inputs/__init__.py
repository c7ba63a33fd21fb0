"""Reading what users and publishers supply: sources, tables, places, boundaries and settings."""
