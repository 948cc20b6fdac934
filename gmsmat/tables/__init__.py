"""Tables as people save them and as gmsmat writes them. Nothing here knows about power."""
