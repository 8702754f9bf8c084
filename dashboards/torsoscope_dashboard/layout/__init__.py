"""The page's fixed structure, as Dash components. The scripts in assets/js fill it."""
