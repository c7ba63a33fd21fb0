"""Statistics shared by the methods: arrays and tables in, arrays and tables out, no files."""
