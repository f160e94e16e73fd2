"""An offer that has not been submitted, tested against every rule on offers."""
