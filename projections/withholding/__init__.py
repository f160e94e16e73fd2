"""Capacity that was kept out of the auction: unoffered, offered above its cap, exported or retired."""
