from rpscore.jobs.session import Session

session = Session(workflow, config)
folder = session.folder


wildcard_constraints:
    job="[0-9a-f]{20}",
    summary="[0-9a-f]{20}",
    sweep=session.sweep_pattern,
