"""From blocks to a page or a file. No renderer knows any particular view."""
