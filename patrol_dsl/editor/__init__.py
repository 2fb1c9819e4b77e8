"""What an editor shows of a .patrol file. Only `server` knows the Language Server Protocol."""
