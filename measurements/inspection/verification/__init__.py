"""Checking everything: the tables against the ledger, the ledger against its tree and its checkpoints."""

from measurements.inspection.findings import Finding, Report
from measurements.inspection.verification.running import verify
from measurements.inspection.verification.tables import CHECKS

__all__ = ["CHECKS", "Finding", "Report", "verify"]
