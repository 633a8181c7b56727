"""Many replicates: in batches, on all cores or a cluster, with finished work kept on disk."""

from des.disease.infectiousness import profile_of
from des.outcomes import DAILY_COLUMNS
from des.randomness import derived_seed
from des.replicates.batch import Results
from des.replicates.cache import cache_folder, cache_size, clear_cache
from des.replicates.runner import Runner, Workload
from des.replicates.weekly_control import ControlledSchool, ControlledTerm
from des.replicates.workers import WorkerError, core_count
from des.world.blueprint import world_key
