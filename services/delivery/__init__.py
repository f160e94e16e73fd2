"""Sends notices and reminders to the parties by email and webhook."""
