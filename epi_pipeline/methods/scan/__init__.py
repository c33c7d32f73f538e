"""Kulldorff's space-time scan for high rates, under the discrete Poisson model.

`run` is the entry. `circles` and `cylinders` lay out what is searched, `observed` searches the
data, and `replicates` searches random draws through `sampling`, `screen` and `maximum`.
"""

from epi_pipeline.methods.scan.run import ScanResult, scan_clusters

__all__ = ["ScanResult", "scan_clusters"]
