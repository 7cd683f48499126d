"""An open battery fuel gauge."""
