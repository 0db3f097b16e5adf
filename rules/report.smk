from condflex.workflow.results import run_files


rule summarise_run:
    """Joins the solved chunks into the tables of every hour, and summarises those."""
    input:
        chunks=lambda w: [p for name in plan[w.run].run.variants for p in plan.chunks(w.run, name)],
    output:
        netcdf="results/{run}/schedules.nc",
        csv="results/{run}/schedules.csv",
        summary="results/{run}/summary.csv",
        by_hour="results/{run}/feasibility_by_hour.csv",
    log:
        "logs/{run}/summarise_run.log",
    benchmark:
        "logs/{run}/summarise_run.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(2000),
    params:
        variants=lambda w: plan[w.run].run.variants,
        hours=lambda w: plan.hours(w.run),
        lead_hours=lambda w: plan[w.run].forecast.lead_hours,
        code=fingerprint("scripts/summarise_run.py"),
    script:
        "../scripts/summarise_run.py"


rule compare_scenarios:
    """Sets the summaries of the main run and its scenarios side by side."""
    input:
        summaries=expand("results/{run}/summary.csv", run=plan.runs),
    output:
        table="results/{run}/scenarios.csv",
    log:
        "logs/{run}/compare_scenarios.log",
    benchmark:
        "logs/{run}/compare_scenarios.tsv"
    wildcard_constraints:
        run=any_of([plan.main.run.name]),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(500),
    params:
        configs=lambda w: {name: run.plain() for name, run in plan.runs.items()},
        code=fingerprint("scripts/compare_scenarios.py"),
    script:
        "../scripts/compare_scenarios.py"


rule record_run:
    """Completes a results folder with its system and run.json, so that it stands alone."""
    input:
        unpack(lambda w: run_files(plan, w.run)),
        system=lambda w: plan.system(w.run),
    output:
        record="results/{run}/run.json",
        system="results/{run}/system.nc",
    log:
        "logs/{run}/record_run.log",
    benchmark:
        "logs/{run}/record_run.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1000),
    params:
        config=lambda w: plan[w.run].plain(),
        code=fingerprint("scripts/record_run.py"),
    script:
        "../scripts/record_run.py"


rule write_report:
    """Draws the figures and writes the report's one page."""
    input:
        unpack(lambda w: run_files(plan, w.run)),
        record="results/{run}/run.json",
        system="results/{run}/system.nc",
    output:
        page="results/{run}/report.html",
        figures=directory("results/{run}/figures"),
    log:
        "logs/{run}/write_report.log",
    benchmark:
        "logs/{run}/write_report.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(2000),
    params:
        code=fingerprint("scripts/write_report.py"),
    script:
        "../scripts/write_report.py"
