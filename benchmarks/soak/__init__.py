"""Work through the API while workers, broker and database are killed in turn: python -m benchmarks.soak"""
