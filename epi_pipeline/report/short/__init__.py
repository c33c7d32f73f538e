"""The short version of the bulletin: the front of one place, as files to print, edit and send."""
