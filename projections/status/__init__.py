"""What holds for an SCR, a resource, a party, a sale or an auction in a month, as answers."""
