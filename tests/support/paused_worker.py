"""`capwatch` in a forked process, which may pause at a chosen point so that a test can strike exactly there.

It makes FOLDER/paused on first reaching the point, and goes on once FOLDER/resume or FOLDER/POINT exists.
"""

import os
import sys
import time

from capwatch.services.cli import main
from capwatch.services.kafka import outbox, storing
from capwatch.services.record import evaluator, intake

# The pause comes after the function has done its work, if the result shows that there was any.
POINTS = {
    "mid-batch": (intake, "_append", lambda tally: tally.accepted),
    "before-offsets": (storing, "store_records", lambda tally: tally.accepted),
    "mid-evaluation": (evaluator, "record_decisions", bool),
    "before-marked-sent": (outbox, "deliver", lambda _: True),
}


def pause_at(point, folder):
    module, name, worked = POINTS[point]
    original = getattr(module, name)

    def pausing(*args, **kwargs):
        result = original(*args, **kwargs)
        if worked(result):
            (folder / "paused").touch()
            while not ((folder / "resume").exists() or (folder / point).exists()):
                time.sleep(0.02)
        return result

    setattr(module, name, pausing)


def run(words, folder, environment, points):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    output = os.open("output", os.O_WRONLY | os.O_APPEND)
    for stream in (sys.stdout, sys.stderr):
        os.dup2(output, stream.fileno())
    for point in points.split():
        pause_at(point, folder)
    sys.argv = ["capwatch", *words]
    main()
