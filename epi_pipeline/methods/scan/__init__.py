"""Kulldorff's space-time scan for high rates, under the Poisson and permutation models.

`run` is the entry. `circles` are what is searched. Where expected counts are a site's share times
a day's, `cylinders` lays them out, `observed` searches the data, and `replicates` searches random
draws through `screen` and `maximum`. For any others, `grid` searches the data and `abreast` the
draws. `sampling` and `permutation` make the draws.

`signals` is the early warning's entry: `history` replays `warning` on each week's `snapshots`.
"""

from epi_pipeline.methods.scan.run import ScanResult, scan_clusters

__all__ = ["ScanResult", "scan_clusters"]
