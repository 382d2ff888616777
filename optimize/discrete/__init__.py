"""Plans that buy whole projects, with or without continuous options beside them."""
