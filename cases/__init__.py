"""The bundled cases: a folder each, with stored solutions beside them."""
