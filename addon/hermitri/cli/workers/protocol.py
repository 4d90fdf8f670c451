"""What the command and a worker agree on."""

JOB_FILE = "job.pickle"
OUTCOME_FILE = "outcome.pickle"
# These tell a worker's lines apart from what Blender's importers print.
STEP_MARK = "hermitri-step:"
DONE_MARK = "hermitri-done"
