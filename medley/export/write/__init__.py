"""Writers: one module for each format, table or file that medley makes."""
