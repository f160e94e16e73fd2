"""Writing files for people: tables and documents."""
