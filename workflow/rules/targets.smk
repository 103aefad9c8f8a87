# These rules let a figure or a table be asked for by its name. Another job has written the file by
# the time that they run, and `update` keeps Snakemake from deleting it.
for target in targets_of(job_table):

    rule:
        name:
            target.rule
        input:
            ancient(target.stamps),
        output:
            [update(str(file)) for file in target.files],
        log:
            RESULTS / "logs/target" / target.log,
        localrule: True
        run:
            check_written(output, log[0])
