rule compile_kernels:
    output:
        cache="resources/kernels.txt",
    log:
        "logs/compile_kernels.log",
    benchmark:
        "logs/compile_kernels.tsv"
    threads: 1
    resources:
        mem_mb=1000,
    params:
        code=fingerprint("solve/kernels", "sets/tape.py"),
    script:
        "../scripts/compile_kernels.py"


rule solve_hours:
    input:
        system=lambda w: plan.system(w.run),
        contexts=lambda w: plan.contexts(w.run, w.variant),
        model="results/{run}/models/{variant}.onnx",
        kernels=ancient("resources/kernels.txt"),
        checked=ancient("resources/{run}/checked.txt"),
    output:
        chunk="resources/{run}/chunks/{variant}/{chunk}.nc",
    log:
        "logs/{run}/solve_hours/{variant}/{chunk}.log",
    benchmark:
        "logs/{run}/solve_hours/{variant}/{chunk}.tsv"
    threads: 1
    resources:
        mem_mb=600,
    params:
        operation=lambda w: plan[w.run].grid.operation().plain(),
        solver=lambda w: plan[w.run].solver.plain(),
        hours=lambda w: plan.hours(w.run, int(w.chunk)),
        code=fingerprint("flow/model.py", "sets", "solve", "power"),
    script:
        "../scripts/solve_hours.py"
