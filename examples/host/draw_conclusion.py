from pathlib import Path

import pandas as pd

summary = pd.read_csv(snakemake.input.summary, index_col="variant")
share = summary.loc["cube", "feasible_share"]
Path(snakemake.output.verdict).write_text(f"The set points held in {share:.0%} of the hours.\n")
