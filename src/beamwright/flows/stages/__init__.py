"""Each stage takes a design and returns it one step further on. None imports Prefect."""
