"""Control groups: what each controls, and where that makes it pivotal."""
