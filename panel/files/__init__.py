"""The Runs page: listing, receiving, previewing and reducing the files in the folder."""
