"""Checking everything: the tables against the ledger, the ledger against its tree and its checkpoints."""

from measurements.inspection.findings import Finding, Report
from measurements.inspection.verification.running import verify

__all__ = ["Finding", "Report", "verify"]
