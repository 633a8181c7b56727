"""Many replicates: in batches, on all cores or a cluster, with finished work kept on disk."""
