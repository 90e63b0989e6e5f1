"""Plans and tables shipped with flameprobe."""
