"""What can be bought: the candidate set, what each action does to a case, and what it costs."""
