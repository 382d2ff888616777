"""The constraints by which ratings and the power flow limit the load transfers in the lower bound."""
