SMARD_RUNS = [run for run in plan.runs.values() if run.data.source == "smard"]
SMARD_URLS = {run.data.smard.server: run.data.smard.url.rstrip("/") for run in plan.every.values()}
DOWNLOADS += [path for run in SMARD_RUNS for path in run.data.smard.downloads(run.period)]


rule download_smard:
    output:
        zones="resources/downloads/smard/{server}/{first}_{last}.nc",
    log:
        "logs/download_smard/{server}/{first}_{last}.log",
    benchmark:
        "logs/download_smard/{server}/{first}_{last}.tsv"
    wildcard_constraints:
        server=any_of(SMARD_URLS),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(500),
        local_cores=1,
    params:
        url=lambda w: SMARD_URLS[w.server],
        days=lambda w: [w.first, w.last],
    script:
        "../scripts/download_smard.py"


rule read_smard:
    input:
        exports=lambda w: user_files(plan[w.run].data.smard.paths()),
        downloaded=lambda w: plan[w.run].data.smard.downloads(plan[w.run].period),
    output:
        system="resources/{run}/system.nc",
    log:
        "logs/{run}/read_smard.log",
    benchmark:
        "logs/{run}/read_smard.tsv"
    wildcard_constraints:
        run=plan.using("smard"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(2000),
    params:
        smard=lambda w: plan[w.run].data.smard.plain(),
        period=lambda w: {key: plan[w.run].period.plain()[key] for key in ("train", "test")},
        code=fingerprint("scripts/read_smard.py"),
    script:
        "../scripts/read_smard.py"
