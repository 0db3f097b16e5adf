def licence_seats(run):
    """For the resource gurobi_seats, which `--resources gurobi_seats=N` limits."""
    return int(plan[run].solver.name == "gurobi")


def licence_check(run, variant):
    """What a job that solves this variant's hours waits for."""
    return [f"resources/{run}/gurobi_size/{variant}.txt"] if licence_seats(run) else []
