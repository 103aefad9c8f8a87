# The entry point. The rules are in workflow/.


include: "workflow/Snakefile"


rule everything:
    input:
        rules.all.input,
    default_target: True
    localrule: True
