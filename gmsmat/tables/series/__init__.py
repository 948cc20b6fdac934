"""Series as operators publish them, brought to one row for each hour."""
