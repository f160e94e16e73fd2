"""The headings of `capwatch --help`. To add a command, put a module in commands/ and its name under a heading here."""

JOBS = {
    "Get started": ["demo", "template", "rules"],
    "Load and correct facts": ["ingest", "retract", "publish", "dead-letters", "log"],
    "See where things stand": ["status", "auction", "findings", "explain", "calendar"],
    "Look ahead": ["check-offer", "estimate", "what-if", "curve"],
    "Decide on penalties": [
        "penalties",
        "notices",
        "approve",
        "hold",
        "release",
        "waive",
        "reinstate",
        "settle",
        "evidence",
    ],
    "Answer disputes": ["disputes", "dispute"],
    "Close a month": ["month", "dismiss", "queue", "assign", "comment", "settlement", "ledger", "report"],
    "Deliver notices": ["contact", "delivery"],
    "Run the service": ["serve", "worker", "positions", "parked", "acknowledge", "tick", "token", "schema", "asyncapi"],
    "Look after the database": ["verify", "rebuild", "export", "restore"],
}
