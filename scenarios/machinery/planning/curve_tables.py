"""A district's curves and samples as tables, in the form that `optimization` takes."""

import numpy as np
import pandas as pd

from optimization.curves import PER_SCHOOL, Fit, Floats, RiskMeasure
from scenarios.machinery.planning.district import District
from scenarios.machinery.planning.levels import SHARES, Estimates, curves_from


def labels(district: District, repeats: int) -> pd.DataFrame:
    """The columns that say whose curve a row belongs to: variant by variant, then school by school."""
    schools = district.schools[[name for name in ("school", *PER_SCHOOL) if name in district.schools]]
    variants = list(district.scenarios)
    named = [
        schools.assign(
            **({"programme": variant.programme} if variant.programme else {}),
            **({"scenario": variant.future} if any(other.future != variant.future for other in variants) else {}),
        )
        for variant in variants
    ]
    joined = pd.concat(named, ignore_index=True)
    return joined.loc[joined.index.repeat(repeats)].reset_index(drop=True)


def curves_table(district: District, estimates: list[Estimates], measure: RiskMeasure, fit: Fit) -> pd.DataFrame:
    owners = labels(district, len(SHARES))
    students = owners["students"][:: len(SHARES)]
    columns = [curves_from(own, size, measure, fit) for own, size in zip(estimates, students, strict=True)]
    values = pd.DataFrame({name: np.concatenate([own[name] for own in columns]) for name in columns[0]})
    return pd.concat([owners[["school", "students"]], values, owners.drop(columns=["school", "students"])], axis=1)


def samples_table(district: District, samples: list[Floats]) -> pd.DataFrame:
    replicates = samples[0].shape[1]
    return labels(district, samples[0].size).assign(
        share_weekly=np.tile(np.repeat(SHARES, replicates), len(samples)),
        replicate=np.tile(np.arange(replicates), len(SHARES) * len(samples)),
        share_infected=np.concatenate([own.ravel() for own in samples]),
    )
