RESULTS = expand("results/{run}/{file}", run=plan.runs, file=["summary.csv", "run.json"])


rule gather_schedules:
    input:
        lambda w: [path for name in plan[w.run].run.variants for path in plan.chunks(w.run, name)],
    output:
        netcdf="results/{run}/schedules.nc",
        csv="results/{run}/schedules.csv",
    log:
        "logs/{run}/gather_schedules.log",
    benchmark:
        "logs/{run}/gather_schedules.tsv"
    threads: 1
    resources:
        mem_mb=2000,
    params:
        variants=lambda w: plan[w.run].run.variants,
        hours=lambda w: plan.hours(w.run),
        code=fingerprint("report/schedules.py"),
    script:
        "../scripts/gather_schedules.py"


rule summarise_run:
    input:
        schedules="results/{run}/schedules.nc",
    output:
        summary="results/{run}/summary.csv",
        by_hour="results/{run}/feasibility_by_hour.csv",
    log:
        "logs/{run}/summarise_run.log",
    benchmark:
        "logs/{run}/summarise_run.tsv"
    threads: 1
    resources:
        mem_mb=2000,
    params:
        code=fingerprint("report/summary.py"),
    script:
        "../scripts/summarise_run.py"


rule record_run:
    input:
        system=lambda w: plan.system(w.run),
        contexts=lambda w: [plan.contexts(w.run, name) for name in plan[w.run].run.variants],
        models=lambda w: [f"results/{w.run}/models/{v}.onnx" for v in plan[w.run].run.variants],
        tables=[*rules.gather_schedules.output, *rules.summarise_run.output],
    output:
        record="results/{run}/run.json",
        system="results/{run}/system.nc",
    log:
        "logs/{run}/record_run.log",
    benchmark:
        "logs/{run}/record_run.tsv"
    threads: 1
    resources:
        mem_mb=1000,
    params:
        config=lambda w: plan[w.run].plain(),
        code=fingerprint("report/record.py"),
    script:
        "../scripts/record_run.py"
