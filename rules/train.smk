rule check_study:
    """Refuses a study that cannot finish. WHOLE_GATE makes every training wait for it."""
    input:
        system=lambda w: plan.system(w.run),
    output:
        findings="resources/{run}/checked.txt",
    log:
        "logs/{run}/check_study.log",
    benchmark:
        "logs/{run}/check_study.tsv"
    priority: 1000
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_by_grid(plan, 1000, 4000),
        local_cores=1,
        gate=WHOLE_GATE,
    params:
        recipes=lambda w: {v: plan[w.run].recipe(v).plain() for v in plan[w.run].run.variants},
        operation=lambda w: plan[w.run].grid.operation().plain(),
        train=lambda w: plan.train(w.run),
        hours=lambda w: plan.hours(w.run),
        solver=lambda w: plan.solver(w.run),
        scheduling=lambda w: plan[w.run].schedule.plain(),
        code=fingerprint("scripts/check_study.py"),
    script:
        "../scripts/check_study.py"


rule train_model:
    """Builds what the variant may know in each hour, and learns its set from the training period."""
    input:
        system=lambda w: plan.system(w.run),
        centre=lambda w: plan.centre_model(w.run, w.variant),
    output:
        contexts="resources/{run}/contexts/{variant}.nc",
        model="resources/{run}/models/{variant}.onnx",
    log:
        "logs/{run}/train_model/{variant}.log",
    benchmark:
        "logs/{run}/train_model/{variant}.tsv"
    priority: 10
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_by_grid(plan, 2000, 4000),
        gate=1,
    params:
        recipe=lambda w: plan[w.run].recipe(w.variant).plain(),
        train=lambda w: plan.train(w.run),
        code=fingerprint("scripts/train_model.py"),
    script:
        "../scripts/train_model.py"


rule publish_model:
    """Scenarios share trained models; each results folder gets its own copy."""
    input:
        model=lambda w: plan.model(w.run, w.variant),
    output:
        model="results/{run}/models/{variant}.onnx",
    log:
        "logs/{run}/publish_model/{variant}.log",
    benchmark:
        "logs/{run}/publish_model/{variant}.tsv"
    priority: 20
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(200),
        local_cores=1,
    params:
        code=fingerprint("scripts/publish_model.py"),
    script:
        "../scripts/publish_model.py"
