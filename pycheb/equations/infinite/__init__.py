"""Half lines and the whole line, as sequences of finite problems."""
