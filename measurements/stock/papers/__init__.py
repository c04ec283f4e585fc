"""The papers that a warehouse hands to carriers and customers, as PDF. They store nothing of their own."""
