"""The pages of the warehouse floor: what a job's page is given, and what it sends back."""
